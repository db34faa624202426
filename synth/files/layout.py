"""A layout file as design columns: positions, and any lengths, weights and loads."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from forward_models.errors import InputError, check_positive, unknown
from forward_models.model import Real
from synth.files.columns import ANGLE, Quantity, Vocabulary, spellings, squash
from synth.files.storage import PathLike
from synth.files.table import Table, read_table
from synth.files.units import LENGTH, degrees, lengths_wl

_OHM = spellings(ohm="ohms ω")
_QUANTITIES = {
    "element": Quantity(
        "element elem elementno elementnumber elementid elementindex element# port index id n no "
        "nr number #"
    ),
    "x": Quantity("x xpos posx xposition positionx xcoordinate position positions pos", LENGTH),
    "y": Quantity("y ypos posy yposition positiony ycoordinate", LENGTH),
    "z": Quantity("z zpos posz zposition positionz zcoordinate", LENGTH),
    "length": Quantity("length len dipolelength", LENGTH),
    "amplitude": Quantity(
        "amplitude amp ampl magnitude mag weight weights weightmag taper",
        spellings(linear="lin v", db=""),
    ),
    "phase": Quantity("phase weightphase", ANGLE),
    "weight_real": Quantity("weightreal weightre real re"),
    "weight_imag": Quantity("weightimag weightim imag im"),
    "load_real": Quantity("loadreal loadre load", _OHM),
    "load_imag": Quantity("loadimag loadim", _OHM),
}
_DESIGN_COLUMNS = (
    "x_wl", "y_wl", "length_wl", "amplitude", "phase_deg", "load_real_ohm", "load_imag_ohm"
)  # fmt: skip
_EXPORT = ["element", "x", "y", "weight_real", "weight_imag", "weight_mag", "weight_phase_deg"]


def read_layout(
    path: PathLike,
    *,
    unit: str | None = None,
    frequency_hz: float | None = None,
    extra: Iterable[str] = (),
) -> dict[str, Real]:
    """Design columns, an entry an element, in the order of `element` or else of position.

    `unit` ("wl", "m", "cm" or "mm") is that of positions whose header gives none. `extra` names
    further columns to pass through, and may be a model's `inputs`. A file that has one of those
    needs no positions, unless `extra` names "x_wl" too.
    """
    if unit is not None and squash(str(unit)) not in LENGTH:
        raise unknown("unit", unit, set(LENGTH.values()))
    if frequency_hz is not None:
        check_positive("frequency_hz", frequency_hz)
    wanted = {extra} if isinstance(extra, str) else set(extra)
    passed = {name: Quantity(squash(name)) for name in sorted(wanted - set(_DESIGN_COLUMNS))}
    keys = {"x"} if "x_wl" in wanted else {"x", *passed}
    vocabulary = Vocabulary(_QUANTITIES | passed, keys, "element,x_wl,y_wl,amplitude,phase_deg")
    with read_table(path, vocabulary, _guess_header) as table:
        if table.body.header is None and len(table.columns) == 1:
            _check_lone_column(table)
        if "z" in table and np.ptp(table.numbers("z")) > 0:
            raise InputError(
                f"Column {table.name('z')} varies, but elements must lie in one x-y plane. "
                "Name the array's axes x and y."
            )
        layout = lengths_wl(table, unit and LENGTH[squash(unit)], frequency_hz) | _weights(table)
        for name in ("load_real", "load_imag"):
            if name in table:
                layout[f"{name}_ohm"] = table.numbers(name)
        layout |= {name: _shared_or_own(table, name) for name in passed if name in table}
        if "y_wl" in layout and np.ptp(layout["y_wl"]) == 0:
            del layout["y_wl"]
        order = _order(table, layout)
    return {name: column[order] for name, column in layout.items()}


def _guess_header(columns: list[Real]) -> list[str]:
    """Only values that allow one reading: a second column may be y, an amplitude or a phase."""
    first, count = columns[0], len(columns[0])
    if len(columns) == 1:
        return ["x"]
    if first.min() in (0, 1) and np.array_equal(np.sort(first), first.min() + np.arange(count)):
        if len(columns) == len(_EXPORT):
            return _EXPORT  # Its two forms of each weight must then agree.
        rising = (np.diff(columns[1][np.argsort(first)]) > 0).all()
        rest = _guess_positions(columns[1:])
        if rest and (rising or (len(rest) > 1 and np.ptp(columns[2]) > 0)):
            return ["element", *rest]
    return _guess_positions(columns)


def _guess_positions(columns: list[Real]) -> list[str]:
    x, *rest = columns
    planar = len(np.unique(x)) < len(x)
    if len(rest) > 2 or any(column.any() for column in rest[planar:]):
        return []
    return ["x", "y", "z"][: len(columns)]


def _check_lone_column(table: Table) -> None:
    """One column with no header may be two, or may start with a count of the rest."""
    cells, x = table.cells("x"), table.numbers("x")
    if cells[0] == str(len(x) - 1) and (x[1:] % 1).any():
        raise InputError(
            f"The {cells[0]} on {table.place(0)} may be a position or the number of elements. "
            "Delete it if it is a count, or else add the header x_wl, x_m or x_mm."
        )
    # No one writes a second column as 05, so that shows a decimal comma.
    if all(re.search(r"\d[, ]\d", c) for c in cells) and not re.search(r",0\d", " ".join(cells)):
        gaps, whole = np.diff(np.sort(x)), np.sort(np.trunc(x))
        if (np.diff(whole) == 1).all() or not ((gaps >= 0.2) & (gaps <= 3)).all():
            raise InputError(
                f"There is no header, and {cells[-1]!r} may be one number or two. Add a first "
                "line that names the columns, such as 'x_mm' or 'x_mm,y_mm'."
            )


def _weights(table: Table) -> dict[str, Real]:
    weights = {}
    if "amplitude" in table:
        in_db = table.units["amplitude"] == "db"
        values = table.numbers("amplitude", allow=(-np.inf,) if in_db else ())
        if table.units["amplitude"] is None and values.max() <= 0 and values.min() < -1:
            raise InputError(
                f"Column {table.name('amplitude')} has no unit and no value above 0, as if in "
                "dB. Name it amplitude_db or amplitude_linear."
            )
        weights["amplitude"] = 10 ** (values / 20) if in_db else values
    if "phase" in table:
        weights["phase_deg"] = degrees(table, "phase")
    if "weight_real" not in table and "weight_imag" not in table:
        return weights
    if "weight_real" not in table or "weight_imag" not in table:
        raise InputError("A complex weight needs both columns, weight_real and weight_imag.")
    weight = table.numbers("weight_real") + 1j * table.numbers("weight_imag")
    own = {"amplitude": np.abs(weight), "phase_deg": np.degrees(np.angle(weight))}
    polar = own | weights
    error = np.abs(polar["amplitude"] * np.exp(1j * np.radians(polar["phase_deg"])) - weight)
    if error.max() > 0.02 * own["amplitude"].max():  # Room for two decimals and whole degrees.
        raise InputError(
            f"On {table.place(int(error.argmax()))}, weight_real and weight_imag disagree with "
            "the amplitude and phase. Keep one form of the weights."
        )
    return own


def _shared_or_own(table: Table, name: str) -> Real:
    """A value that all elements share may be written once."""
    values = table.numbers(name, allow=(np.nan,))
    given = values[~np.isnan(values)]
    return np.full(len(values), given[0]) if len(given) == 1 else table.numbers(name)


def _order(table: Table, layout: dict[str, Real]) -> NDArray[np.intp]:
    order = np.arange(len(table.body.rows))
    if positions := [layout[name] for name in ("x_wl", "y_wl") if name in layout]:
        order = _sort(table, positions, "position", "Delete one, or add the column y.")
    if "element" in table:
        order = _sort(table, [_element_numbers(table)], "element number", "Number each once.")
    return order


def _sort(table: Table, keys: list[Real], what: str, remedy: str) -> NDArray[np.intp]:
    order = np.lexsort(keys[::-1])
    for tie in np.flatnonzero(~np.diff(np.array(keys)[:, order]).any(axis=0)):
        first, second = (table.place(row) for row in order[tie : tie + 2])
        raise InputError(f"The elements on {first} and {second} have the same {what}. {remedy}")
    return order


def _element_numbers(table: Table) -> Real:
    """Whole numbers, which may follow one shared prefix: E1, E2, ... E10."""
    labels = [re.fullmatch(r"([^\W\d]\D*)(\d+)", cell) for cell in table.cells("element")]
    if all(labels) and len({label[1].casefold() for label in labels if label}) == 1:
        return np.array([float(label[2]) for label in labels if label])
    try:
        return table.numbers("element")
    except InputError as error:
        raise InputError(
            f"{error} This column sets the order of the ports; to order them by position "
            "instead, name it 'label'."
        ) from None
