"""An array as its solver left it: a pattern for each port, and perhaps the port matrix."""

import hashlib
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from forward_models._numerics.lazy import lazy
from forward_models.embedded.alike import by_port_and_frequency, frequencies_around
from forward_models.embedded.centres import misplaced, phase_centre
from forward_models.embedded.power import overlaps, power_doubts, wave_sent
from forward_models.embedded.sampled import SampledPattern, main_axis, unit_vectors
from forward_models.embedded.spline import SphereSpline
from forward_models.errors import InputError, check_choice, check_finite, check_positive
from forward_models.excitation import POSITION
from forward_models.model import Complex, Real
from forward_models.progress import report

MOST_PORTS = 2000
MOST_SAMPLES = 20_000_000
"""Directions times ports times frequencies. Each takes 32 bytes as read, and again as spline."""

_LARGEST_STEP = 0.2
"""Between two frequencies. The chord then stays within half a percent of an arc."""
_ROUGHEST = 0.6
_FLAT_WL = 0.25


@dataclass(frozen=True, eq=False)
class AtFrequency:
    """The patterns for 1 W sent into each port, and S on the ports' own impedances."""

    spline: SphereSpline
    scattering: Complex
    port_ohm: Real

    @lazy
    def impedance_ohm(self) -> Complex:
        one, root = np.eye(len(self.port_ohm)), np.sqrt(self.port_ohm)
        z = root[:, None] * np.linalg.solve(one - self.scattering, one + self.scattering) * root
        return (z + z.T) / 2

    @lazy
    def waves_per_ampere(self) -> Complex:
        """The waves, in root watts, that come with the ports' currents: (V + R I) / sqrt(8 R)."""
        return (self.impedance_ohm + np.diag(self.port_ohm)) / np.sqrt(8 * self.port_ohm)[:, None]

    @lazy
    def overlap(self) -> Complex:
        return overlaps(self.spline)

    @lazy
    def radiation_ohm(self) -> Complex:
        """Hermitian: loss leaves it an imaginary part."""
        return 2 * self.waves_per_ampere.conj().T @ self.overlap @ self.waves_per_ampere


class PortPatterns:
    """The embedded patterns of an array, checked and made ready for `EmbeddedArray`.

    Each is the field with one port driven and the others ended in `port_ohm`. A normalisation, a
    phase origin or a port order that seems wrong draws a warning.

    Parameters
    ----------
    patterns : sequence
        For each port a `SampledPattern`, or a sequence of them with one for each frequency.
    coupling_ohm : array_like, optional
        The ports' impedance matrix (N, N), or one for each frequency, in rising order.
    layout : mapping, optional
        `x_wl` and perhaps `y_wl` and `z_wl`, by port. With none, they are fitted to the phases.
    frequency_hz : float, optional
        The design frequency; needed if the patterns hold several.
    port_ohm : float or array_like, default 50
        What ended each port when the patterns were taken.
    incident_w : float, optional
        The power sent into a port for its pattern. By default what its file says, or else 1 W.
    source_v : complex, optional
        In place of `incident_w`: the peak voltage across that port. It needs `coupling_ohm`.
    phase_origin : {"common", "element"}, default "common"
        Whether all phases refer to one point, or each to its element's position in `layout`.
    """

    def __init__(
        self,
        patterns: Sequence[SampledPattern | Sequence[SampledPattern]],
        coupling_ohm: ArrayLike | None = None,
        layout: Mapping[str, ArrayLike] | None = None,
        *,
        frequency_hz: float | None = None,
        port_ohm: ArrayLike = 50.0,
        incident_w: float | None = None,
        source_v: complex | None = None,
        phase_origin: str = "common",
    ) -> None:
        ports, doubts = by_port_and_frequency(patterns)
        first, self.count = ports[0][0], len(ports)
        check_size(self.count, len(ports[0]) * first.volts[..., 0].size)
        _check_drive(incident_w, source_v, coupling_ohm is not None)
        check_choice("phase_origin", phase_origin, ("common", "element"))
        if layout is None and phase_origin == "element":
            raise InputError('phase_origin="element" needs the positions. Give a layout.')
        self.frequencies_hz = [each.frequency_hz for each in ports[0]]
        design = frequencies_around(self.frequencies_hz, frequency_hz)[0][0]
        self.frequency_hz = frequency_hz or first.frequency_hz
        self.port_ohm = _per_port(port_ohm, self.count)
        self.coupled, self.placed = coupling_ohm is not None, layout is not None
        self.phi_deg, self.cuts_only, self.reach_deg = (
            first.phi_deg,
            first.cuts_only,
            first.reach_deg,
        )
        matrices = _scattering(coupling_ohm, self.port_ohm, len(ports[0]))
        ratios = [hz / (self.frequency_hz or hz) if hz else 1.0 for hz in self.frequencies_hz]

        given = _positions(layout, self.count)
        moved = given * (phase_origin == "element")  # where each pattern's own origin is
        centres, roughness = np.empty_like(given), np.empty(self.count)
        for n, port in enumerate(ports):
            report("phase centres", n / self.count)
            guess = (given - moved)[n] * ratios[design]
            centre, roughness[n] = phase_centre(port[design], guess)
            centres[n] = centre / ratios[design] + moved[n]
        self.layout = _columns(given, 1e-9) if self.placed else _columns(centres, _FLAT_WL)
        """The positions in wavelengths, as design columns."""
        self.axis = main_axis([port[design] for port in ports])
        self.extent_wl = max(
            1.0, float(roughness.max() / np.radians(np.diff(first.theta_deg).max()))
        )
        """Of one pattern's sources, roughly: six times their RMS distance from its centre."""

        def scaled(at: int) -> Iterator[SampledPattern]:
            for n, port in enumerate(ports):
                report("splines", (at + n / self.count) / len(ratios))
                known = matrices[at] if self.coupled else None
                sent = wave_sent(port[at], n, known, self.port_ohm[n], incident_w, source_v)
                path = unit_vectors(first.theta_deg[:, None], first.phi_deg) @ moved[n] * ratios[at]
                factor = np.exp(2j * np.pi * path)[..., None] / sent
                yield replace(port[at], volts=port[at].volts * factor)

        self._samples = [
            AtFrequency(
                SphereSpline.through(scaled(at), centres * ratio), matrices[at], self.port_ohm
            )
            for at, ratio in enumerate(ratios)
        ]
        self._between: dict[float, AtFrequency] = {}
        self.at(1.0)

        doubts += self._place_doubts(centres, given, phase_origin) + _grid_doubts(roughness)
        doubts += _measure_doubts(first, self.coupled) if incident_w is None else []
        if not self.cuts_only:
            report("power", 0.0)
            stated = incident_w or source_v or first.incident_w or first.sources
            own = self._samples[design]
            doubts += power_doubts(
                own.overlap,
                own.scattering if self.coupled else None,
                bool(stated) or first.measure != "volts",
            )
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=2)

    @property
    def __name__(self) -> str:
        """What a run records of them. Sums are rounded, as another machine's last digits differ."""
        sums = [np.abs(each.spline.coefficients[::8]).sum((0, 1, 2)) for each in self._samples]
        sums += [np.abs(each.impedance_ohm).sum(0) for each in self._samples]
        text = " ".join(f"{value:.4g}" for value in np.ravel(sums))
        return (
            f"{self.count} port patterns, SHA-256 {hashlib.sha256(text.encode()).hexdigest()[:16]}"
        )

    def at(self, frequency_ratio: float) -> AtFrequency:
        """Between two frequencies, S and the patterns less their position phase go straight."""
        if self.frequencies_hz == [None]:
            if frequency_ratio != 1:
                raise InputError("The patterns state no frequency, so frequency_ratio must be 1.")
            return self._samples[0]
        assert self.frequency_hz
        (low, _), *above = frequencies_around(
            self.frequencies_hz, self.frequency_hz * frequency_ratio
        )
        for high, share in above if frequency_ratio not in self._between else ():
            one, two = self._samples[low], self._samples[high]
            before, after = one.spline.coefficients, two.spline.coefficients
            change = max(
                np.linalg.norm(after - before) / np.linalg.norm(before),
                2 * np.abs(two.scattering - one.scattering).max(),
            )
            if change > _LARGEST_STEP:
                raise InputError(
                    f"The array changes too much between {self.frequencies_hz[low]:.9g} and "
                    f"{self.frequencies_hz[high]:.9g} Hz to interpolate. Keep to the frequencies "
                    "that were exported, or export more of them."
                )
            scattering = (1 - share) * one.scattering + share * two.scattering
            blend = AtFrequency(one.spline.blended(two.spline, share), scattering, self.port_ohm)
            self._between[frequency_ratio] = blend
        return self._between[frequency_ratio] if above else self._samples[low]

    def _place_doubts(self, centres: Real, given: Real, origin: str) -> list[str]:
        if self.placed:
            seen = slice(
                1 if self.cuts_only else 2
            )  # A height shows poorly, and not over a ground.
            return misplaced(centres[:, seen], given[:, seen], origin)
        if self.count > 1 and np.ptp(centres[:, :2], axis=0).max() < _FLAT_WL / 2:
            return [
                "By their phases, all the elements are at one point. If each phase is referred to "
                'its own element, give a layout and set phase_origin="element".'
            ]
        return [
            "With no layout, the positions were fitted to the patterns' phases. The fields are "
            "exact, but the steering and the main lobe's limit are approximate."
        ] * (self.count > 1)


def check_size(ports: int, samples_each: int) -> None:
    if ports > MOST_PORTS or ports * samples_each > MOST_SAMPLES:
        raise InputError(
            f"There are {ports} ports of {samples_each:,} samples each, and the limits are "
            f"{MOST_PORTS} ports and {MOST_SAMPLES:,} samples in all. Export fewer frequencies, "
            "or a coarser grid."
        )


def _check_drive(incident_w: float | None, source_v: complex | None, coupled: bool) -> None:
    if incident_w is not None:
        check_positive("incident_w", incident_w)
    if source_v is not None:
        check_finite("source_v", source_v)
        if not source_v or incident_w is not None or not coupled:
            raise InputError("source_v must not be 0, needs coupling_ohm, and replaces incident_w.")


def _per_port(port_ohm: ArrayLike, count: int) -> Real:
    check_finite("port_ohm", port_ohm)
    ohm = np.asarray(port_ohm)
    if ohm.shape not in ((), (count,)) or np.iscomplexobj(ohm) or ohm.min() <= 0:
        raise InputError(f"port_ohm is a resistance above 0, or {count} of them, but is {ohm}.")
    return np.full(count, ohm, float)


def _scattering(coupling_ohm: ArrayLike | None, port_ohm: Real, frequencies: int) -> Complex:
    """With no matrix the ports are taken as matched, which holds while they keep `port_ohm`."""
    shape = frequencies, len(port_ohm), len(port_ohm)
    if coupling_ohm is None:
        return np.zeros(shape, complex)
    check_finite("coupling_ohm", coupling_ohm)
    if (z := np.array(coupling_ohm, complex, ndmin=3)).shape != shape:
        raise InputError(
            f"There are {shape[1]} port patterns at {frequencies} frequencies, but coupling_ohm is "
            f"shaped {np.shape(coupling_ohm)}. Give a pattern for each port of the matrix."
        )
    z, one = z / np.sqrt(np.outer(port_ohm, port_ohm)), np.eye(shape[1])
    if np.linalg.svd(z + one, compute_uv=False).min() < 0.9:
        raise InputError("coupling_ohm is not passive. Give the ports' impedances, in ohms.")
    s = np.linalg.solve(z + one, z - one)
    if np.abs(s - s.mT).max() > 0.05:
        raise InputError(
            "The port matrix differs from its transpose by more than 0.05 in S, which a "
            "reciprocal antenna cannot. Check its port order, or leave it out."
        )
    return (s + s.mT) / 2


def _positions(layout: Mapping[str, ArrayLike] | None, count: int) -> Real:
    positions = np.zeros((count, 3))
    if layout is not None and "x_wl" not in layout:
        raise InputError("The layout has no x_wl. Give a position for each port.")
    for axis, name in enumerate(POSITION):
        if layout is not None and name in layout:
            check_finite(name, layout[name])
            if np.size(layout[name]) != count:
                raise InputError(
                    f"The layout has {np.size(layout[name])} elements, but there are {count} port "
                    "patterns. Give a row for each port, in their order."
                )
            positions[:, axis] = np.ravel(layout[name])
    return positions


def _columns(positions: Real, flat_wl: float) -> dict[str, Real]:
    pairs = zip(POSITION, positions.T, strict=True)
    return {name: axis.copy() for name, axis in pairs if name == "x_wl" or np.ptp(axis) > flat_wl}


def _grid_doubts(roughness: Real) -> list[str]:
    return [
        f"The pattern of port {roughness.argmax() + 1} changes by {roughness.max():.0%} from one "
        "sample to the next, even with its position's phase taken out, so levels between samples "
        "are unsure. Export a finer grid, with the phase origin inside the array."
    ] * bool(roughness.max() > _ROUGHEST)


def _measure_doubts(first: SampledPattern, coupled: bool) -> list[str]:
    unknown = {"directivity": ["loss"], "gain": []}.get(first.measure)
    if unknown is None or (coupled and not unknown):
        return []
    left_out = " and ".join(unknown + ["mismatch"] * (not coupled))
    return [
        f"{first.name} holds {first.measure}, which hides each port's {left_out}, so realised "
        "gains will be too high. Export the field or the realised gain."
    ]
