"""Starts for a shaped beam, whose floor is not convex in the weights.

On an even line the power pattern is linear in the weights' autocorrelation, and there the whole
mask is convex: that gives the optimum and a bound. Elsewhere the starts differ in their phase.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from forward_models.model import Complex, Real
from forward_models.port_fields import PortFields
from objectives.ratios import Ratio, peak_of
from synth.drivers._convex import solvers
from synth.drivers._convex.conic import ONE, Builder, SolverStopped
from synth.drivers._convex.exchange import Aim, Exchange
from synth.drivers._convex.responses import linearised
from synth.drivers._convex.terms import Terms

_SAMPLES_A_LOBE = 20
_MOST_ELEMENTS = 300
_FACTORS_TRIED, _PROJECTIONS = 300, 60
_PRICE = 1e3
_PASSES, _FALL_DB = 4, 18.0  # the most that the level falls in one


def phase_starts(terms: Terms, x: Real, rng: np.random.Generator, count: int) -> list[Real]:
    """Least-squares fits to the mask: with the phase of x, and then with defocused ones."""
    held = terms.of(terms.forms)
    floors = [term for term in held if term.ratio.bottom.how == "lowest"]
    ceilings = [
        term.top.rows
        for term in held
        if term.ratio.bottom.how == "peak" and term.ratio.top.how == "highest"
    ]
    floor = np.concatenate([term.bottom.rows for term in floors])
    # Each row is over its limit, and in a fit a deep ceiling would outweigh all the rest.
    size = np.linalg.norm(floor, axis=(1, 2))
    rows = [
        (each / np.maximum(np.linalg.norm(each, axis=(1, 2)), 1e-30)[:, None, None])
        for each in (floor, *ceilings)
    ]
    flat = np.concatenate([each.reshape(-1, len(x)) for each in rows])
    matrix = flat.T @ flat
    factors = cho_factor(matrix + 1e-3 * matrix.diagonal().mean() * np.eye(len(x)))
    pattern, space = terms.fields(x).pattern("radiation"), terms.space
    places = np.array([axis[0] for axis in (pattern.x_wl, pattern.y_wl) if axis is not None])
    places = places - places.mean(1, keepdims=True)
    cosines = np.hstack([term.bottom.toward for term in floors])[: len(places)]
    starts = []
    for start in range(count if space.phase and places.shape[1] == space.count else 1):
        # A pencil of rays that fills the floor, from all or part of the aperture.
        spread = np.ptp(cosines, axis=1) / np.maximum(np.ptp(places, axis=1), 1)
        turns = cosines.mean(1) - pattern.aim[: len(places)]
        turns = turns @ places + rng.uniform(1, 3) * spread @ places**2 / 2
        if start:
            y = space.nearest((space.basis @ x) * np.exp(-2j * np.pi * turns))
            target = linearised(rows[0], y)
        else:
            target = _in_one_phase(terms, floors, x) / size[:, None]
        for _ in range(_PROJECTIONS):
            y = cho_solve(factors, (1 / size) @ target)
            target = linearised(rows[0], y)
        starts.append(space.scaled(y))
    return starts


def _in_one_phase(terms: Terms, floors: list, x: Real) -> Real:
    """The floors' rows in the phase of the array's middle, as a narrow taper about it has."""
    pattern, space = terms.fields(x).pattern("radiation"), terms.space
    places = [axis[0] for axis in (pattern.x_wl, pattern.y_wl) if axis is not None]
    far = sum((axis - axis.mean()) ** 2 for axis in places)
    if np.shape(far) == (space.count,):
        x = space.nearest((space.basis @ x) * np.exp(-8 * (far - np.min(far))))
    return np.concatenate([linearised(term.bottom.rows, x) for term in floors])


@dataclass(frozen=True)
class Factored:
    x: Real
    least_cost: float
    least_excess: float


def by_autocorrelation(
    exchange: Exchange, aim: Aim, x: Real, rng: np.random.Generator
) -> Factored | None:
    """None unless the array is an even line whose field is an element's times an array factor."""
    terms, fields = exchange.terms, exchange.terms.fields(x)
    ports = terms.responses.ports(Ratio("beam", fields, peak_of(fields), peak_of(fields)))
    if len(aim.costs) > 1 or not (line := _EvenLine.of(ports)):
        return None
    ratios = {
        column: [
            ratio
            for ratio in terms.forms[column](fields, _SAMPLES_A_LOBE)
            if not ratio.case and ratio.top.how == "highest" and ratio.top.toward.size
        ]
        for column, _ in (*aim.costs, *aim.limits)
    }
    costs = [(column, weight) for column, weight in aim.costs if ratios[column]]
    limits = [(ratios[column], limit) for column, limit in aim.limits]
    if not any(ratio.bottom.how == "lowest" for each in ratios.values() for ratio in each):
        return None
    level_db, lags, least = 0.0, None, (-np.inf, 0.0)
    # Each pass is scaled by the last, since powers span many decades. Past some 60 dB they span
    # too many, and the last pass that was solved is only a start.
    with suppress(SolverStopped):
        for _ in range(_PASSES):
            wanted = [(ratios[column], level_db) for column, _ in costs]
            lags, change_db, excess_db = line.solve(exchange, wanted, limits)
            level_db += change_db
            if excess_db > exchange.tolerance_db:
                least = -np.inf, line.solve(exchange, [], limits)[2]
                break
            if -_FALL_DB + 0.1 < change_db < _FALL_DB:
                least = costs[0][1] * level_db if costs else -np.inf, 0.0
                break
    if lags is None:
        return None
    return Factored(terms.space.scaled(terms.space.nearest(line.weights(lags, rng))), *least)


@dataclass(frozen=True, eq=False)
class _EvenLine:
    ports: PortFields
    pitch_wl: float
    mixing: Complex
    """From the weights to the array factor's coefficients: coupling, steering and their order."""
    coupled: bool
    visible: Real

    @classmethod
    def of(cls, ports: PortFields) -> "_EvenLine | None":
        pattern, count = ports.pattern, ports.count
        gaps = np.diff(np.sort(pattern.x_wl[0]))
        if pattern.judged_over != "cut" or pattern.y_wl is not None or len(gaps) != count - 1:
            return None
        if not 1 < count <= _MOST_ELEMENTS or np.ptp(gaps) > 1e-6 or gaps[0] < 0.1:
            return None
        u = np.linspace(-1, 1, int(2 * _SAMPLES_A_LOBE * count * gaps[0]) + 2)
        visible = np.array([u, 0 * u, np.sqrt(1 - u * u)])
        fields, waves = ports(visible), np.exp(2j * np.pi * np.outer(u, gaps[0] * np.arange(count)))
        first = pattern.x_wl[0].argmin()
        elements = fields[:, :, first], np.exp(2j * np.pi * u * pattern.x_wl.min())[:, None]
        for coupled, element in enumerate(elements[: 1 + (fields.shape[1] == 1)]):
            basis = (element[:, :, None] * waves[:, None]).reshape(-1, count)
            mixing = np.linalg.lstsq(basis, flat := fields.reshape(-1, count), rcond=1e-12)[0]
            if abs(basis @ mixing - flat).max() < 1e-6 * abs(flat).max():
                return cls(ports, gaps[0], mixing.astype(complex), bool(coupled), visible)
        return None

    def _factor(self, u: Real) -> Real:
        """Rows that give the array factor's power from the lags' real and imaginary parts."""
        waves = 2 * np.exp(2j * np.pi * np.outer(u, self.pitch_wl * np.arange(1, self.ports.count)))
        return np.column_stack([np.ones(len(u)), waves.real, -waves.imag, np.zeros((len(u), 5))])

    def _power(self, toward: Real, scale: Real | float = 1.0) -> Real:
        first = self.ports.pattern.x_wl[0].argmin()
        element = 1.0 if self.coupled else (abs(self.ports(toward)[..., first]) ** 2).sum(1)
        return self._factor(toward[0]) * np.reshape(element * np.square(scale), (-1, 1))

    def solve(self, exchange: Exchange, costs: list, limits: list) -> tuple[Real, float, float]:
        """The lags, and by how many dB the levels of the costs and of the limits must rise.

        After the lags come the unknowns 1, and for each of the two its rise and one over that.
        """
        lags = 2 * self.ports.count - 1
        cones, unit = Builder(lags + 5, 0), np.eye(lags + 5)
        period = np.arange(_SAMPLES_A_LOBE * self.ports.count) / (
            _SAMPLES_A_LOBE * self.ports.count
        )
        deepest = min([0, *(level for _, level in costs)])
        cones.add({}, linear=self._factor(period / self.pitch_wl) * 10 ** (-deepest / 20))
        cones.add({ONE: 1.0}, linear=-self._power(self.visible))
        cones.add({ONE: 1e4 if self.coupled else exchange.most_norm**2}, linear=-unit[:1])
        for goal, (rise, fall) in zip(
            (costs, limits), unit[lags + 1 :].reshape(2, 2, -1), strict=True
        ):
            cones.add(
                {ONE: -1.0 if goal is limits or not goal else -(10 ** (-_FALL_DB / 10))},
                linear=rise[None],
            )
            floors = False
            for ratio, level in ((each, 10 ** (db / 10)) for ratios, db in goal for each in ratios):
                if ratio.bottom.how == "lowest":
                    cones.add(
                        {},
                        linear=self._power(ratio.bottom.toward, ratio.bottom.scale) * level - fall,
                    )
                    floors = True
                else:
                    cones.add(
                        {}, linear=rise - self._power(ratio.top.toward, ratio.top.scale) / level
                    )
            if floors:
                cones.add({}, np.array([[rise - fall, 2 * unit[lags]]]), (rise + fall)[None])
            else:
                cones.add({ONE: 1.0}, fall[None, None])
        cost = {lags + 1: 1.0, lags + 3: _PRICE}
        found = solvers.solve(cones.programme(cost, unit[lags]), exchange.iterations).x
        return found[:lags], 10 * np.log10(found[lags + 1]), max(10 * np.log10(found[lags + 3]), 0)

    def weights(self, lags: Real, rng: np.random.Generator) -> Complex:
        """Each zero off the unit circle may be reflected in it. The most even amplitudes win."""
        count = self.ports.count
        side = lags[1:count] + 1j * lags[count:]
        lowest = np.fft.irfft(np.r_[lags[0], side], 256 * count, norm="forward").min()
        middle = lags[0] * (1 + 1e-10) - 1.05 * min(lowest, 0)
        zeros = np.roots(np.r_[side[::-1], middle, side.conj()])
        zeros = zeros[np.argsort(abs(zeros))[: count - 1]]
        circle = np.exp(2j * np.pi * np.arange(count) / count)[:, None]
        inside, outside = np.log(circle - zeros), np.log(1 - circle * zeros.conj())
        logs = inside.sum(1)[:, None] + (outside - inside) @ (
            rng.random((len(zeros), _FACTORS_TRIED)) < 0.5
        )
        factors = np.fft.fft(np.exp(logs - logs.real.max()), axis=0)
        weights = np.linalg.lstsq(self.mixing, factors, rcond=1e-9)[0].astype(complex)
        return weights[:, (abs(weights).min(0) / abs(weights).max(0)).argmax()]
