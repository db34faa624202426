"""A port model from imported patterns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from forward_models._numerics.lazy import lazy
from forward_models._numerics.waves import level_slopes
from forward_models.directions import Directions, weighted_only
from forward_models.embedded.centres import MISPLACED_WL
from forward_models.embedded.ports import MOST_PORTS, PortPatterns
from forward_models.embedded.spline import shares
from forward_models.errors import InputError
from forward_models.excitation import POSITION, WEIGHTS, DrivenLayout
from forward_models.model import (
    VOLTS_PER_AMPERE,
    Complex,
    Designs,
    Gradient,
    Real,
    as_designs,
    population_size,
)
from forward_models.ports import PORT_INPUTS, RADIATES, PortSolution, check_ports
from forward_models.radiator import Radiator

SAME_WL = 1e-3
_NO_RCS = (
    "Port patterns give no RCS: they do not hold what the structure scatters with its ports "
    "matched. Use a model that solves the structure, such as MeshArray."
)


@dataclass(frozen=True)
class EmbeddedArray:
    """Any antenna known by its ports' patterns, as HFSS, CST, FEKO or a range gives them.

    Its design columns are `amplitude` and `phase_deg`: the wave sent into each port. With a port
    matrix they are also `load_real_ohm`, `load_imag_ohm` and `driven`. It takes positions, but
    refuses any but its own. It gives no RCS.

    Parameters
    ----------
    patterns : PortPatterns
        `synth.read_embedded` makes these, and this model, from files.
    load_ohm : complex, optional
        Behind each source for the realised gain. Like the next two, it is by default the
        impedance that ended the ports when the patterns were taken; another needs a port matrix.
    source_ohm : complex, optional
        Behind the 1 V on each port that gives `radiation`.
    reference_ohm : float, optional
        The line against which VSWR is taken.
    scan_deg, scan_phi_deg : float
        The beam's angle from broadside, and the azimuth of its plane. It is steered by position.
    frequency_ratio : float
        The frequency to solve at, over the design frequency. It must lie within the patterns'.
    region : {"cut", "disc", "sphere"}, optional
        Where side lobes count; by default the cut for a line, and else the front disc.
    component : {"total", "co", "cross", "theta", "phi", "rhcp", "lhcp"}
        The polarisation in which radiation is judged.
    """

    patterns: PortPatterns
    load_ohm: complex = None  # type: ignore[assignment]
    source_ohm: complex = None  # type: ignore[assignment]
    reference_ohm: float = None  # type: ignore[assignment]
    scan_deg: float = 0.0
    scan_phi_deg: float = 0.0
    frequency_ratio: float = 1.0
    region: str | None = None
    component: str = "total"

    fixed: ClassVar[frozenset[str]] = frozenset(POSITION)
    thread_safe: ClassVar[bool] = True
    linear_in_weights: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if not isinstance(self.patterns, PortPatterns):
            raise InputError(
                f"patterns must be PortPatterns, but is {type(self.patterns).__name__}. "
                'To read files, call synth.read_embedded("port_*.ffd").'
            )
        own_ohm = float(np.median(self.patterns.port_ohm))
        for name in ("load_ohm", "source_ohm", "reference_ohm"):
            if vars(self)[name] is None:
                object.__setattr__(self, name, own_ohm)
        check_ports(self)
        if not self.patterns.coupled and not self.load_ohm == self.source_ohm == own_ohm:
            raise InputError(
                f"The patterns hold for ports ended in {own_ohm:g} ohm. Other loads or sources "
                "need the port matrix (coupling_ohm). If the solver used another, set port_ohm."
            )
        self.patterns.at(self.frequency_ratio)

    @property
    def layout(self) -> dict[str, Real]:
        """The ports' positions, as columns for `FixedLayout`."""
        return dict(self.patterns.layout)

    @property
    def inputs(self) -> frozenset[str]:
        return self.fixed | (PORT_INPUTS if self.patterns.coupled else {*WEIGHTS})

    @property
    def differentiable(self) -> frozenset[str]:
        return self.inputs - self.fixed - {"driven"}

    @property
    def provides(self) -> frozenset[str]:
        unknown = set() if self.patterns.coupled else {"active_reflection", "impedance_ohm"}
        return (
            (RADIATES | {"rear"})
            - unknown
            - ({"radiated_power_w"} if self.patterns.cuts_only else set())
        )

    def solve(self, designs: Mapping[str, ArrayLike]) -> "EmbeddedSolution":
        """The fields of a population, from columns shaped (N,) or (designs, N)."""
        return EmbeddedSolution(self, self.radiator(designs))

    def radiator(self, designs: Mapping[str, ArrayLike]) -> "ImportedPorts":
        """The same ports with nothing on them, for a feed to join."""
        point = self.scan_deg, self.scan_phi_deg, self.frequency_ratio
        layout = DrivenLayout(self._placed(as_designs(designs, self.inputs)), *point, MOST_PORTS)
        return ImportedPorts(layout, self.patterns)

    def full_wave_model(self) -> NoReturn:
        """There is none."""
        raise InputError("Imported patterns are another solver's answer already, or a measurement.")

    def _placed(self, designs: Designs) -> Designs:
        own, count = self.patterns.layout, self.patterns.count
        for name, column in designs.items():
            if column.shape[1] != count and (name == "x_wl" or column.shape[1] > 1):
                raise InputError(
                    f"{name} has {column.shape[1]} elements, but there are {count} port patterns. "
                    "Give one for each port; to switch a port off, set its amplitude to 0."
                )
        slack = SAME_WL if self.patterns.placed else MISPLACED_WL
        for name in designs.keys() & self.fixed:
            shift = designs[name] - own.get(name, 0.0)
            if np.abs(shift - shift.mean()).max() > slack or np.ptp(shift, axis=0).any():
                raise InputError(
                    f"{name} is not where the patterns have their elements. Imported patterns hold "
                    "for one geometry, so its elements cannot move: solve and export it again."
                )
        rows = population_size(designs)
        return {name: np.tile(column, (rows, 1)) for name, column in own.items()} | designs


class EmbeddedSolution(PortSolution):
    @property
    def rcs(self) -> NoReturn:
        raise InputError(_NO_RCS)

    def bistatic(self, theta_deg: float, phi_deg: float = 0.0) -> NoReturn:
        raise InputError(_NO_RCS)


class ImportedPorts(Radiator):
    """rE is the sum of the port patterns, each times the wave that goes into its port."""

    differentiable = True

    def __init__(self, layout: DrivenLayout, patterns: PortPatterns) -> None:
        self.layout, self.axis, self._patterns = layout, patterns.axis, patterns
        self._own = patterns.at(layout.frequency_ratio)
        self._moments = self._own.waves_per_ampere / VOLTS_PER_AMPERE

    @lazy
    def matrix_ohm(self) -> Complex:
        return np.tile(self._own.impedance_ohm, (len(self.layout.x_wl), 1, 1))

    @property
    def radiation_ohm(self) -> Real:
        self._check_on_cuts(Directions.from_angles(90, np.arange(360.0)))
        return self._own.radiation_ohm  # type: ignore[return-value]

    @property
    def overhang_wl(self) -> float:
        return self._patterns.extent_wl

    @property
    def rear(self) -> Literal["known", "ground"]:
        return "ground" if self._patterns.reach_deg <= 90 else "known"

    def couplings(self, toward: Directions) -> Complex:
        couplings = self._fields(toward) @ self._moments
        return np.broadcast_to(couplings, (len(self.layout.x_wl), *couplings.shape[1:]))

    def moment(self, current: Complex, toward: Directions) -> Complex:
        self._check_on_cuts(toward)
        sent, share = current @ self._moments.T, shares(toward, self.axis)
        total = np.empty((len(sent), toward.count), complex)
        for part, values in self._own.spline.parts(toward):
            flat = values.reshape(len(values), -1, self.ports)
            both = sent @ flat[0].T if len(values) == 1 else (flat @ sent[..., None])[..., 0]
            total[:, part] = both[:, ::2] * share[:, part, 0] + both[:, 1::2] * share[:, part, 1]
        return total

    def moment_adjoint(
        self, current: Complex, toward: Directions, share: Real
    ) -> tuple[Complex, Gradient]:
        toward, share = weighted_only(toward, share)
        fields, sent = self._fields(toward, keep=False), current @ self._moments.T
        by_moment = share * level_slopes((fields @ sent[..., None])[..., 0])
        return (by_moment[:, None] @ fields)[:, 0] @ self._moments, {}

    def pull_back_matrix(self, by_matrix: Complex) -> Gradient:
        return {}

    def pull_back_couplings(self, toward: Directions, by_couplings: Complex) -> Gradient:
        return {}

    def residual(self, seen: Directions, lit: Directions | None = None) -> NoReturn:
        raise InputError(_NO_RCS)

    def _fields(self, toward: Directions, keep: bool = True) -> Complex:
        """(1 or designs, K, N): each port's pattern in the polarisation asked for."""
        self._check_on_cuts(toward)
        share, parts = shares(toward, self.axis), self._own.spline.parts(toward, keep)
        return np.hstack([(share[:, part, :, None] * values).sum(2) for part, values in parts])

    def _check_on_cuts(self, toward: Directions) -> None:
        if not self._patterns.cuts_only:
            return
        known, ring = self._patterns.phi_deg, (toward.u + 1j * toward.v)[..., None]
        if (np.abs(ring - np.abs(ring) * np.exp(1j * np.radians(known))).min(-1) > 1e-6).any():
            raise InputError(
                f"The patterns hold only the cuts at phi = {', '.join(map('{:g}'.format, known))} "
                'degrees. Export the whole sphere, or keep to a whole cut with region="cut".'
            )
