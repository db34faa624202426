"""Sneha, Singh and Jha's array: dipoles of unequal length and stagger, behind either feed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Complex as Number
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from forward_models._numerics.lazy import lazy
from forward_models.dipoles import fields as dipole_fields
from forward_models.dipoles import impedance
from forward_models.dipoles.array import MOST_DIPOLES
from forward_models.errors import InputError, check_choice, check_count, check_positive, check_range
from forward_models.feeds.couplers import Parallel, Series
from forward_models.feeds.feed import Feed, Reflection, check_flag, sized
from forward_models.feeds.scatterer import Scatterer
from forward_models.feeds.solution import DRIVE, FeedSolution
from forward_models.model import FREE_SPACE_OHM, Complex, Designs, Real
from forward_models.pattern import Pattern, Waves

_SERIES_WAVES = ("forward", "backward", "self", "input_load")  # eq. 10 adds these as fields


@dataclass(frozen=True, kw_only=True)
class FedDipoles(Feed):
    """Dipoles along y, in a line or in `rows`. The defaults are the mixed array of Sneha's Fig. 3.

    `paper` is Sneha's estimate of the antenna mode, and `trace` adds its terms as fields. `exact`
    joins the dipoles' impedance matrix to the whole feed, and so is the total RCS, the structural
    mode included. Radiation always comes from that circuit.
    """

    feed: str = "series"
    elements: int = 30
    """In each row. A design column lists the rows one after another."""
    spacing_wl: float = 0.25
    rows: int = 1
    row_spacing_wl: float = 0.6
    scan_phi_deg: float = 0.0
    length_wl: float | Sequence[float] = (1 / 4, 1 / 3)
    """One value, two that alternate along each row, or one for each dipole."""
    stagger_wl: float | Sequence[float] = (-1 / 3, 1 / 3)
    """The offset of each centre along y, given as `length_wl` is."""
    radius_wl: float = 1e-5
    coupling: bool = True
    line_ohm: float = 100.0
    load_ohm: complex = 200.0
    """On each coupler. 0 is a short, and infinity an open."""
    match_floor: float = 0.0
    """No radiator or load reflects less than this, in `paper` and `trace`; no load, in `exact`."""
    line_phase_deg: float = 0.0
    taper: str = "taylor"
    taper_sll_db: float = -45.0
    r_shifter: Reflection = 0.0
    end_load_share: float = 0.0
    r_sum: complex = 0.0
    levels: int | None = None
    method: str = "paper"

    inputs: ClassVar[frozenset[str]] = Feed.inputs | {
        "length_wl",
        "stagger_wl",
        "load_real_ohm",
        "load_imag_ohm",
        "line_ohm",
    }

    def __post_init__(self) -> None:
        check_count("rows", self.rows)
        super().__post_init__()
        check_choice("feed", self.feed, ("series", "parallel"))
        check_count("rows x elements", self._count, high=MOST_DIPOLES)
        for name in ("row_spacing_wl", "radius_wl", "line_ohm"):
            check_positive(name, getattr(self, name))
        check_flag("coupling", self.coupling)
        check_range("match_floor", self.match_floor, 0, 1)
        check_range("scan_phi_deg", self.scan_phi_deg)
        if self.rows == 1 and abs(self._scan[1]) > 1e-12:
            raise InputError("A line along x scans only in its own plane. Set scan_phi_deg to 0.")
        if not isinstance(self.load_ohm, Number) or np.isnan(self.load_ohm):
            raise InputError(f"load_ohm must be one number, but is {self.load_ohm!r}.")
        _check_resistance("load_ohm", self.load_ohm.real)
        self._keep_reflections("r_sum", per_element=False)
        for name in ("length_wl", "stagger_wl"):
            self._along_rows(name)
            if np.ndim(value := getattr(self, name)):
                object.__setattr__(self, name, tuple(np.asarray(value, float).tolist()))
        impedance.check_dipoles(self._along_rows("length_wl"), np.array(self.radius_wl))
        self._kind()

    def solve(self, designs: Mapping[str, ArrayLike]) -> "FedDipoleSolution":
        return FedDipoleSolution(self, self._designs(designs))

    @property
    def _rows(self) -> int:
        return self.rows

    @property
    def _scan(self) -> tuple[float, float]:
        sine, phi = math.sin(math.radians(self.scan_deg)), math.radians(self.scan_phi_deg)
        return sine * math.cos(phi), sine * math.sin(phi)

    def _kind(self) -> Series | Parallel:
        if self.feed == "parallel":
            if self.end_load_share:
                raise InputError("A parallel feed has no end load. Leave end_load_share at 0.")
            return Parallel(self.r_sum, self.levels)
        if self.r_sum or self.levels is not None:
            raise InputError("r_sum and levels belong to a parallel feed. Set feed to 'parallel'.")
        return Series(self.end_load_share)

    def _along_rows(self, name: str) -> Real:
        value = getattr(self, name)
        is_pair = (
            isinstance(value, Sequence | np.ndarray) and np.iterable(value) and len(value) == 2
        )
        values = sized(name, value, 2 if is_pair else self._count)
        if np.iscomplexobj(values):
            raise InputError(f"{name} must be real, but is {value!r}.")
        if is_pair and self._count != 2:
            return np.tile(np.resize(values, self.elements), self.rows)
        return values


def _check_resistance(name: str, least_ohm: float) -> None:
    if least_ohm < 0:
        raise InputError(
            f"{name} has a resistance of {least_ohm:g} ohm, but a passive load gives no power. "
            f"Give 0 (a short) or more."
        )


class FedDipoleSolution(FeedSolution):
    def __init__(self, model: FedDipoles, designs: Designs) -> None:
        self._model, self._kind, ratio = model, model._kind(), model.frequency_ratio
        self._amplitude = model._amplitude(designs)
        length, stagger = (
            model._column(designs, name, model._along_rows(name))
            for name in ("length_wl", "stagger_wl")
        )
        row, place = np.divmod(np.arange(model._count), model.elements)
        x = np.tile(-model.spacing_wl * place.astype(float), (len(length), 1))
        y = stagger - model.row_spacing_wl * row
        self._geometry = x * ratio, y * ratio, length * ratio
        self._plane_y_wl = self._geometry[1] if model.rows > 1 else None

        radius = np.full(x.shape, model.radius_wl * ratio)
        self._own_ohm = impedance.self_impedance(self._geometry[2], radius)
        impedance.check_clearance(*self._geometry, radius)
        load_ohm = np.empty(x.shape, complex)
        load_ohm.real = designs.get("load_real_ohm", model.load_ohm.real)
        load_ohm.imag = designs.get("load_imag_ohm", model.load_ohm.imag)
        _check_resistance("load_real_ohm", load_ohm.real.min())
        line_ohm = model._column(designs, "line_ohm", model.line_ohm)
        if line_ohm.min() <= 0 or np.ptp(line_ohm, axis=1).any():
            raise InputError("line_ohm must be above 0, and one value for the whole of a feed.")
        self._line_ohm = line_ohm[:, :1]

        shift_deg = -360 * (x * model._scan[0] + (y - y[:, :1]) * model._scan[1])
        phase_deg = ratio * shift_deg + designs.get("phase_deg", 0.0)
        self._wanted_a = self._amplitude * np.exp(1j * np.radians(phase_deg))
        self._with_radiators = partial(
            model._network,
            designs,
            self._kind,
            self._amplitude,
            shift_deg,
            load=self._mismatch(load_ohm),
        )
        super().__init__(self._with_radiators(np.zeros(x.shape, complex)))

    def _mismatch(self, ohm: Complex) -> Complex:
        """The reflection of these impedances on the line, kept from `match_floor` to 1."""
        is_open = np.isinf(ohm)
        finite = np.where(is_open, 0, ohm)
        reflection = np.where(is_open, 1, (finite - self._line_ohm) / (finite + self._line_ohm))
        size = np.clip(np.abs(reflection), self._model.match_floor, 1)
        return size * np.exp(1j * np.angle(reflection))

    @lazy
    def impedance_ohm(self) -> Complex:
        if self._model.coupling:
            return impedance.fill_impedances(*self._geometry, self._own_ohm)
        return self._own_ohm[:, :, None] * np.eye(self._own_ohm.shape[1])

    @lazy
    def active_impedance_ohm(self) -> Complex:
        """With the currents that the taper and the scan ask for; of an idle dipole, its own."""
        volts = np.matvec(self.impedance_ohm, self._wanted_a)
        return np.divide(volts, self._wanted_a, out=self._own_ohm.copy(), where=self._amplitude > 0)

    @lazy
    def _scatterer(self) -> Scatterer:
        """Eqs. 3 and 4. A dipole that takes power from its neighbours reflects fully."""
        model, (x, y, length) = self._model, self._geometry
        radiator = np.abs(self._mismatch(self.active_impedance_ohm)).astype(complex)
        area = FREE_SPACE_OHM / (4 * self._own_ohm) * (np.sin(np.pi * length) / np.pi) ** 2
        network = self._with_radiators(radiator)
        return Scatterer(network, self._kind, model.method, area, x, y, _SERIES_WAVES)

    @lazy
    def _circuit(self) -> tuple[Complex, Complex, Complex]:
        """K, 1 - S and d in K I = 2 sqrt(Z0) d s - (1 - S) V, for open-circuit voltages V.

        The feed sends b = S a + d s to the dipoles, whose currents are (b - a) / sqrt(Z0).
        """
        matrix = self._exact.scattering()
        s, drive = matrix[:, :-1, :-1], matrix[:, -1, :-1]
        one = np.eye(s.shape[1])
        return (
            (one - s) @ self.impedance_ohm + self._line_ohm[..., None] * (one + s),
            one - s,
            drive,
        )

    @lazy
    def current_a(self) -> Complex:
        """Feed currents with 1 W available at the input."""
        system, _, drive = self._circuit
        source = 2 * np.sqrt(self._line_ohm) * DRIVE * drive
        return np.asarray(np.linalg.solve(system, source[..., None])[..., 0], complex)

    @lazy
    def _admittance(self) -> Complex:
        return np.asarray(np.linalg.solve(*self._circuit[:2]), complex)

    @property
    def radiated_power_w(self) -> Real:
        return (
            np.vecdot(self.current_a, np.matvec(self.impedance_ohm.real, self.current_a)).real / 2
        )

    @property
    def active_reflection(self) -> Complex:
        """At the one driven port, the feed's input."""
        line_ohm, current = self._line_ohm, self.current_a / DRIVE
        back = (np.matvec(self.impedance_ohm, current) - line_ohm * current) / (2 * line_ohm**0.5)
        return (self._exact.input_reflection + (self._circuit[2] * back).sum(1))[:, None]

    @property
    def radiation(self) -> Pattern:
        model, (x, _, length) = self._model, self._geometry
        u = model._beam(self._kind, model._scan[0], model.spacing_wl)
        v = model._beam(self._kind, model._scan[1], model.row_spacing_wl) if model.rows > 1 else 0.0
        weight = dipole_fields.VOLTS_PER_AMPERE * np.tan(np.pi / 2 * length) * self.current_a
        return Pattern(
            partial(dipole_fields.radiated_field, self.current_a, *self._geometry),
            x,
            self._plane_y_wl,
            taper=self._amplitude,
            steer=(u / max(math.hypot(u, v), 1), v / max(math.hypot(u, v), 1)),
            overhang_wl=self._overhang_wl,
            waves=partial(Waves, weight, x) if model.rows == 1 else None,
        )

    @property
    def rcs(self) -> Pattern:
        exact = self._model.method == "exact"
        return Pattern(
            self._total_field if exact else self._scatterer.field,
            self._geometry[0],
            self._plane_y_wl,
            two_way=True,
            overhang_wl=self._overhang_wl,
            waves=self._total_waves if exact and self._model.rows == 1 else None,
        )

    def _total_field(self, u: Real, v: Real) -> Complex:
        return dipole_fields.monostatic_field(self._admittance, *self._geometry, u, v)

    def _total_waves(self) -> Waves:
        x, _, length = self._geometry
        weight = dipole_fields.pair_waves(self._admittance, np.tan(np.pi / 2 * length))
        return Waves(weight, dipole_fields.pair_positions(x))

    @property
    def _overhang_wl(self) -> float:
        return 0.0 if self._plane_y_wl is None else float(self._geometry[2].max())
