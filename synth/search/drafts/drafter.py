"""Which studies can be drafted, by what, and at what cost."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from forward_models._numerics.threads import thread_map
from forward_models.array_factor import ArrayFactor
from forward_models.model import Real, declared, traits
from objectives.registry import as_objective
from synth.search.drafts.lattice import LatticeDraft
from synth.search.drafts.placement import PlacementDraft
from synth.search.drafts.region import Region
from synth.search.drafts.swaps import SwapDraft
from synth.search.goal import Goal
from synth.search.scorer import Scorer
from synth.variables.base import VariableTraits

_PATTERNS = {"sll_db": "radiation", "rcs_sll_db": "rcs"}
_SHORTEST_LINE = 48  # elements; with fewer, descents on the true peaks do as well
_DEARER_MODEL = 8  # about how much longer a coupled model takes than the array factor


class Method(Protocol):
    steps_an_evaluation: float
    most_steps: int

    def __call__(self, start: Real | None, steps: int, rng: np.random.Generator) -> Real: ...


@dataclass(frozen=True)
class Drafter:
    method: Method
    faithful: bool
    """Whether the array factor's side lobes are all that the study asks for."""

    @property
    def most_effort(self) -> int:
        """The evaluations beyond which a draft gains little."""
        return math.ceil(self.method.most_steps / self._rate)

    @property
    def _rate(self) -> float:
        return self.method.steps_an_evaluation * (1 if self.faithful else _DEARER_MODEL)

    def __call__(self, starts: list[Real | None], effort: int, seeds: list[int]) -> Real:
        """A point for each start, side by side. Each takes `effort` evaluations' worth of steps."""

        def draft(lane: int) -> Real:
            rng = np.random.Generator(np.random.PCG64(seeds[lane]))
            return self.method(starts[lane], math.ceil(effort * self._rate), rng)

        return np.array(thread_map(draft, range(len(starts))))


def drafter_for(scorer: Scorer, goal: Goal) -> Drafter | None:
    """None unless positions are all that a design has, and side lobes count in its fitness."""
    parts, designs = scorer.variables.parts, scorer.reference.designs
    if len(parts) > 1 or not {"x_wl"} <= designs.keys() <= {"x_wl", "y_wl"}:
        return None
    own = declared(VariableTraits, parts[0])
    if not (own.loose or own.choice) or not (regions := _regions(scorer, goal)):
        return None
    faithful = isinstance(scorer.model, ArrayFactor) and len(regions) == len(goal.columns)
    faithful &= not goal.limits
    spans_wl = np.array([np.ptp(designs.get(axis, designs["x_wl"])) for axis in ("x_wl", "y_wl")])
    if own.loose:
        is_long = faithful and designs["x_wl"].size >= _SHORTEST_LINE
        if regions[0].is_line and not is_long:
            return None
        return Drafter(PlacementDraft(own.loose(), regions, spans_wl), faithful)
    assert own.choice
    choice, region = own.choice(), max(regions, key=lambda region: region.weight)
    faithful &= len(regions) == 1
    if not 0 < choice.count < len(choice.free):
        return None
    pitches_wl = LatticeDraft.pitches(choice)
    lattice = None if pitches_wl is None else LatticeDraft(choice, region, pitches_wl)
    if SwapDraft.fits(choice, region, spans_wl):
        return Drafter(SwapDraft(choice, region, spans_wl, lattice), faithful)
    return Drafter(lattice, faithful) if lattice else None


def _regions(scorer: Scorer, goal: Goal) -> list[Region]:
    regions, reference = [], scorer.reference
    for measure, weight in zip(scorer.measures, goal.weights, strict=False):
        kind = _PATTERNS.get(measure.name)
        if not (kind and weight and measure is as_objective(measure.name)):
            continue
        pattern = reference.pattern(kind)
        if pattern.judged_over != ("cut" if pattern.y_wl is None else "disc"):
            continue
        turns = (traits(scorer.model).frequency_ratio or 1.0) * (2 if pattern.two_way else 1)
        region = Region(pattern, reference.lobe_limit(kind), weight, turns)
        if region.shares(region.edges(0.1)).any():  # else the main lobe fills all of space
            regions.append(region)
    return regions
