"""Minimises ratios under limits on others: a programme, then a look at the true peaks, and again.

Each programme is Dinkelbach's step from the last design: top <= level (bottom + t bottom now), for
the least t. Where every bottom is the one main peak, that is exact at once. Limits may give, at a
high price, so a programme always has a solution and a study that has none ends at the nearest.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from forward_models.model import Real
from synth.drivers._convex import solvers
from synth.drivers._convex.conic import ONE, Builder, Programme, Solution, SolverStopped
from synth.drivers._convex.responses import linearised, sizes
from synth.drivers._convex.terms import DEEPEST_DB, Term, Terms

_PRICE = 1e3  # of a dB past a limit, in dB of the objective
_TIE_BREAK = 1e-4  # of designs that are otherwise as good, the one with the least weights wins
_NEAR_DB = 0.5  # from further off, a programme is scaled too poorly for its bound to be tight
_CREEP_DB = 0.01  # a local descent that gains less in a round has ended
MOST_ROUNDS = 60


@dataclass(frozen=True)
class Aim:
    """Columns with their weights in the cost, and with their limits; all as they are minimised."""

    costs: tuple[tuple[int, float], ...]
    limits: tuple[tuple[int, float], ...] = ()

    def cost(self, values: Real) -> float:
        return sum(weight * values[column] for column, weight in self.costs)

    def excess(self, values: Real) -> float:
        return max([0.0, *(values[column] - limit for column, limit in self.limits)])


@dataclass(frozen=True, eq=False)
class Outcome:
    x: Real
    values: Real
    cost: float
    excess: float
    least_cost: float = -math.inf
    least_excess: float = 0.0
    """What no weights can beat, where the programme is a relaxation of the study."""
    stopped: str | None = None
    """Why it ended before it had settled."""
    guarded: bool = False

    @property
    def rank(self) -> tuple[float, float]:
        return self.excess, self.cost


@dataclass(eq=False)
class Exchange:
    terms: Terms
    tolerance_db: float
    iterations: int
    most_norm: float = math.inf
    """Of x, where the main peak is 1: the guard against superdirective weights."""
    restricted: bool = False
    """Whether to hold what is not convex as well, about the design at hand."""
    _price: float = field(default=_PRICE, init=False)

    def minimise(self, aim: Aim, x: Real, rounds: int = MOST_ROUNDS) -> Outcome:
        """From design x, whose peaks need not be held yet."""
        terms, tolerance, margin = self.terms, self.tolerance_db, self.tolerance_db / 4
        best, foreseen, allowed = self.judged(aim, x), (math.inf, math.inf), self.allows(x)
        found, creep = best, 2 * tolerance if self._bounds else max(2 * tolerance, _CREEP_DB)
        for done in range(rounds):
            last = found
            try:
                x, *now, guarded = self._step(aim, x, margin)
            except SolverStopped as error:
                return replace(best, stopped=f"the solver stopped short ({error})")
            # While the least cost stands still, directions that were let go would only come back.
            if not self._bounds or abs(now[0] + now[1] - sum(foreseen)) > 5 * tolerance:
                terms.prune(x, thin=not self._bounds)
            found = replace(self.judged(aim, x), guarded=guarded)
            best = found if found.rank <= best.rank or not (done or allowed) else best
            steady = abs(now[0] - foreseen[0]) < creep and abs(now[1] - foreseen[1]) < creep / 2
            steady |= abs(now[0] - last.cost) < _NEAR_DB and self._was_exact(aim, last.x, x)
            foreseen = now[0], now[1]
            if now[1] > margin:
                if steady and found.excess < now[1] + tolerance:
                    return self._at_the_nearest(aim, best, found, rounds - done)
            elif steady and found.cost < now[0] + tolerance:
                if not found.excess:
                    return self._with_bound(aim, best, found, now[0])
                margin = min(1.5 * margin, 4 * tolerance)
        return replace(best, stopped=f"the peaks had not settled after {rounds} programmes")

    def _was_exact(self, aim: Aim, before: Real, x: Real) -> bool:
        """Whether the step rested on nothing but one main peak, whose phase has not moved."""
        terms = self.terms
        if self.restricted or terms.beam != "pencil" or len(aim.costs) != 1:
            return False
        ratios = [term.ratio for term in terms.of(terms.forms)]
        if any(each.case or each.kind != "radiation" for each in ratios):
            return False
        return bool(linearised(terms.peak, before) @ x > (1 - 1e-7) * sizes(terms.peak, x))

    def allows(self, x: Real) -> bool:
        """Whether x keeps to the guard, and to the amplitudes' floor where that is held."""
        if np.linalg.norm(x) > 1.001 * self.most_norm * sizes(self.terms.peak, x).mean():
            return False
        space = self.terms.space
        size = abs(space.weights(x))
        if space.phase and not self.restricted:
            return True
        return bool(size.min() >= (space.least_share - 1e-5) * size.max())

    def judged(self, aim: Aim, x: Real) -> Outcome:
        """At its true peaks, which are held from then on."""
        self.terms.look(x)
        values = self.terms.values_db(x, self.restricted)
        return Outcome(x, values, aim.cost(values), aim.excess(values))

    @property
    def _bounds(self) -> bool:
        return not self.restricted and self.terms.beam != "shaped"

    def _with_bound(self, aim: Aim, best: Outcome, last: Outcome, foreseen: float) -> Outcome:
        if not self._bounds or len(aim.costs) != 1:
            return best
        if aim.limits:  # those were drawn in by a margin, which a bound must not count on
            try:
                foreseen = self._step(aim, last.x, 0.0)[1]
            except SolverStopped:
                return best
        return replace(best, least_cost=min(foreseen, best.cost))

    def _at_the_nearest(self, aim: Aim, best: Outcome, last: Outcome, rounds: int) -> Outcome:
        """The limits gave. Is that because they cannot be met, or was their price too low?"""
        try:
            least = self._step(Aim((), aim.limits), last.x, 0.0)[2]
        except SolverStopped:
            return best
        if least < self.tolerance_db and aim.costs and self._price == _PRICE:
            self._price *= 100
            return self.minimise(aim, last.x, rounds)
        return replace(best, least_excess=min(least, best.excess) * self._bounds)

    def _step(self, aim: Aim, x: Real, margin: float) -> tuple[Real, float, float, bool]:
        """The next design, the cost and excess foreseen for it, and whether the guard binds."""
        values = self.terms.values_db(x, self.restricted)
        limits = tuple((column, limit - margin) for column, limit in aim.limits)
        excess = Aim((), limits).excess(values)
        goals = [([(c, values[c])], weight, DEEPEST_DB - values[c]) for c, weight in aim.costs]
        if limits:
            price = self._price * sum(weight for _, weight in aim.costs) or 1.0
            goals.append(([(c, limit + excess) for c, limit in limits], price, -excess))
        unit = x / sizes(self.terms.peak, x).mean()
        norm = float(np.linalg.norm(unit))
        room = max(self.most_norm / norm, 1.0) if self.restricted else self.most_norm / norm
        accuracy = min(self.tolerance_db / 300, 1e-4)
        solution = solvers.solve(self._programme(unit, goals, room), self.iterations, accuracy)
        found, changes = solution.x[: len(x)], solution.x[len(x) : len(x) + len(goals)].copy()
        changes[0] -= _shortfall(solution, goals, changes) if len(aim.costs) == 1 else 0
        changes_db = 20 * np.log10(np.maximum(1 + changes, 1e-9))
        cost = aim.cost(values) + sum(
            w * d for (_, w), d in zip(aim.costs, changes_db, strict=False)
        )
        left = max(excess + changes_db[-1], 0.0) if limits else 0.0
        return self.terms.space.scaled(found), cost, left, bool(np.linalg.norm(found) > 0.99 * room)

    def _programme(self, x: Real, goals: list, room: float) -> Programme:
        """Its unknowns: x over its norm now, each goal's change, then bounds that terms need."""
        cones, norm = Builder(len(x), len(goals)), float(np.linalg.norm(x))
        cost = {cones.width + goal: weight for goal, (_, weight, _) in enumerate(goals)}
        for change, (levels, _, least_db) in enumerate(goals, len(x)):
            cones.add({change: 1.0, ONE: 1 - 10 ** (least_db / 20)})
            for column, level_db in levels:
                for term in self.terms.of([column], self.restricted):
                    _hold(cones, term, x / norm, level_db, change)
        cost[size := cones.new()] = _TIE_BREAK * goals[0][1] / room
        cones.add({size: 1.0}, np.eye(len(x))[None])
        cones.add({size: -1.0, ONE: room})
        self._hold_hardware(cones, x)
        return cones.programme(cost, norm * linearised(self.terms.peak, x).mean(0))

    def _hold_hardware(self, cones: Builder, x: Real) -> None:
        space = self.terms.space
        rows = space.cell_rows / abs(space.weights(x / np.linalg.norm(x))).max()
        if space.phase and space.half_turn_deg <= 90:
            angle = math.radians(max(space.half_turn_deg, 1e-3))
            for way in (1, -1):
                cones.add(
                    {}, linear=rows[:, 0] * math.sin(angle) + way * rows[:, 1] * math.cos(angle)
                )
        if not space.phase and not space.least_share:
            cones.add({}, linear=rows[:, 0])
        elif not space.phase or (self.restricted and 0 < space.least_share < 1):
            largest = cones.new()
            if space.phase:
                cones.add({largest: 1.0}, rows)
            else:
                cones.add({largest: 1.0}, linear=-rows[:, 0])
            floor = linearised(rows, x) if space.phase else rows[:, 0]
            cones.add({largest: -min(space.least_share, 1 - 1e-7)}, linear=floor)


def _shortfall(solution: Solution, goals: list, changes: Real) -> float:
    """How far below the first goal's change the dual allows its least to be."""
    weights = np.array([weight for _, weight, _ in goals])
    paid = weights @ changes + _TIE_BREAK * weights[0]
    return max(paid - solution.least_cost, 0.0) / weights[0]


def _hold(cones: Builder, term: Term, x: Real, level_db: float, change: int) -> None:
    bottom, now = cones.new(), max(sizes(term.bottom.rows, x).min(), 1e-12)
    cones.add({bottom: -1.0}, linear=linearised(term.bottom.rows, x) / now)
    level = 10 ** ((level_db - term.ratio.offset_db) / 20)
    cones.add({bottom: 1.0, change: 1.0}, term.top.rows, scale=1 / (level * now))
