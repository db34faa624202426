"""From a table's units to ours: wavelengths, degrees and linear amplitudes."""

import re

import numpy as np
from scipy.constants import speed_of_light

from forward_models.errors import InputError
from forward_models.model import Real
from synth.files.columns import DEGREES, spellings
from synth.files.numbers import readings
from synth.files.table import Table

LENGTH = spellings(
    wl="wavelength wavelengths lambda lambdas λ λ0 lambda0",
    m="metre metres meter meters",
    cm="centimetre centimetres centimeter centimeters",
    mm="millimetre millimetres millimeter millimeters",
)
_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}

_BARE_SPACING_WL = (0.25, 1.5)
"""Half a wavelength is below this in metres above 600 MHz, and above it in mm below 100 GHz."""
_CONVERTED_SPACING_WL = (0.005, 100.0)
"""Outside this, the unit or the frequency is out by a factor of about a thousand."""

_NOTED_UNIT = re.compile(
    r"\b(mm|cm|(milli|centi)?met(re|er)s?|inch(es)?)\b"
    r"|[(\[]m[)\]]|\b(in|units?)\W+m\b",
    re.IGNORECASE,
)
_STATED_UNIT = re.compile(r"^\W*(?:length )?units?\s*[:=]\s*(\w+)\W*$", re.I | re.M)
_STATED_FREQUENCY = re.compile(r"^\W*design frequency\s*[:=]\s*(.*\d)\s*([kmg]?hz)", re.I | re.M)
_SET_UNIT = (
    'Give unit="wl", "m", "cm" or "mm" (on the command line, --set unit=mm), '
    "or name the column x_wl, x_m or x_mm."
)


def lengths_wl(table: Table, unit: str | None, frequency_hz: float | None) -> dict[str, Real]:
    """The columns x, y, z and length that the table has. A bare one is in the positions' unit."""
    values = {name: table.numbers(name) for name in ("x", "y", "z", "length") if name in table}
    stated = {name: table.units[name] for name in ("x", "y") if table.units.get(name)}
    for name, other in stated.items():
        if unit not in (None, other):
            raise InputError(
                f"Column {table.name(name)} is in {other}, but unit={unit!r} was given "
                f"(--set unit={unit}). Drop the option, or mend the header."
            )
    if not stated and "x" in values:
        unit = _stated_unit(table, unit)
    unit = unit or next(iter(stated.values()), None)
    frequency_hz = frequency_hz or _stated_frequency(table)
    if unit is None and any(table.units[name] is None for name in values):
        unit = _bare_unit(table, _spacing(values), frequency_hz)
    units = {name: table.units[name] or unit or "wl" for name in values}
    for name in values:
        if units[name] == "wl":
            continue
        if frequency_hz is None:
            raise InputError(
                f"Column {table.name(name)} is in {units[name]}, which takes a frequency to turn "
                "into wavelengths. Give frequency_hz=3e9, say (on the command line, "
                "--set frequency_hz=3e9)."
            )
        values[name] = values[name] * _METRES[units[name]] / (speed_of_light / frequency_hz)
    if units.get("x", "wl") != "wl" and (spacing := _spacing(values)):
        low, high = _CONVERTED_SPACING_WL
        if not low <= spacing <= high:
            raise InputError(
                f"In {units['x']} at {frequency_hz:g} Hz, the elements are {spacing:.3g} "
                "wavelengths apart. Check the unit, and that frequency_hz is in hertz "
                "(--set frequency_hz=3e9 for 3 GHz)."
            )
    if "length" in values and table.units["length"] is None:
        length = np.median(values["length"])
        if not 0.05 <= length <= 3:
            raise InputError(
                f"Column {table.name('length')} has no unit, and in {units['length']} it makes "
                f"elements {length:.3g} wavelengths long. Name it length_wl, length_m or length_mm."
            )
    return {f"{name}_wl": column for name, column in values.items()}


def degrees(table: Table, quantity: str) -> Real:
    """A bare column is in degrees, unless all of it would also fit in one turn of radians."""
    values, unit = table.numbers(quantity), table.units[quantity]
    if unit is None and 0 < np.abs(values).max() <= 6.3:
        raise InputError(
            f"Column {table.name(quantity)} has no unit, and its values may be degrees or "
            f"radians. Name it {quantity}_deg or {quantity}_rad."
        )
    return values * DEGREES[unit or "deg"]


def _stated_unit(table: Table, given: str | None) -> str | None:
    """From a line above the header such as CST's "# unit: meters"."""
    if not (line := _STATED_UNIT.search(table.notes)):
        return given
    if (unit := LENGTH.get(line[1].casefold())) is None:
        raise InputError(f"It states the unit {line[1]!r}. Save it in m, cm, mm or wavelengths.")
    if given not in (None, unit):
        raise InputError(
            f"It states the unit {line[1]!r}, but unit={given!r} was given (--set unit={given}). "
            "Drop the option, or mend that line."
        )
    return unit


def _stated_frequency(table: Table) -> float | None:
    line = _STATED_FREQUENCY.search(table.notes)
    if line and len(values := set(readings(line[1]).values())) == 1 and min(values) > 0:
        return min(values) * HERTZ[line[2].casefold()]
    return None


def _spacing(values: dict[str, Real]) -> float | None:
    """The median distance from an element to its nearest neighbour."""
    from scipy.spatial import KDTree

    if "x" not in values:
        return None
    points = np.unique(np.column_stack([values[n] for n in "xyz" if n in values]), axis=0)
    return float(np.median(KDTree(points).query(points, k=[2])[0])) if len(points) > 1 else None


def _bare_unit(table: Table, spacing: float | None, frequency_hz: float | None) -> str:
    """Wavelengths, if nothing speaks against them."""
    low, high = _BARE_SPACING_WL
    plausible = spacing is None or low <= round(spacing, 6) <= high
    exported = "weight_real" in table  # As phased-array-modeling writes, in metres.
    if exported and frequency_hz is not None and spacing is not None and spacing < low:
        return "m"
    if not plausible:
        doubt = f"a spacing of {spacing:.4g} is implausible in wavelengths"
    elif frequency_hz is not None:
        doubt = "a frequency was given, which wavelengths would not need"
    elif noted := _NOTED_UNIT.search(table.notes.replace("_", " ")):
        doubt = f"the text above them says {noted[0]!r}"
    else:
        whose = ", as phased-array-modeling writes them" if exported else ""
        table.warn(
            "The positions have no unit, and were taken as wavelengths. If they are metres"
            f"{whose}, give unit and frequency_hz (--set unit=m --set frequency_hz=3e8). If not, "
            "name the column x_wl."
        )
        return "wl"
    need = "" if frequency_hz else " A length also needs frequency_hz (--set frequency_hz=3e9)."
    raise InputError(f"The positions have no unit, and {doubt}. {_SET_UNIT}{need}")
