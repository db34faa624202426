"""How good a front is, on one scale for all runs. Objectives here are all to be minimised."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import moocore
import numpy as np

from forward_models.model import Real
from synth.store.archive import nondominated

MOST_EXACT_OBJECTIVES = 5
"""Past this, the exact hypervolume takes too long, and a deterministic estimate stands in."""

_MARGIN = 0.1  # so that the ends of a front count for something


@dataclass(frozen=True, eq=False)
class Yardstick:
    """The front of all runs together, each objective's range on it, and the reference point."""

    pooled: Real
    span: Real
    reference: Real

    def hypervolume(self, front: Real) -> float:
        """In the product of the objectives' units. Designs past the reference point add nothing."""
        inside = front[(front < self.reference).all(1)]
        if not len(inside):
            return 0.0
        if front.shape[1] == 1:
            return float(self.reference[0] - inside.min())
        exact = front.shape[1] <= MOST_EXACT_OBJECTIVES
        measure = moocore.hypervolume if exact else moocore.hv_approx
        return float(measure((inside - self.reference) / self.span, ref=0) * self.span.prod())

    def igd_plus(self, front: Real) -> float:
        """How far the front falls short of the pooled one on average, in units of `span`."""
        if not len(front):
            return np.inf
        return float(moocore.igd_plus(front / self.span, self.pooled / self.span))


def yardstick(fronts: list[list[Real]], reference: Real) -> Yardstick:
    """From each driver's fronts. Where `reference` is NaN, it goes just past the pooled front.

    One freak on that front cannot stretch the scale: a range ends where the furthest driver's
    median run ends. The point moves further out only if a driver's median run would score nothing.
    """
    everything = np.vstack([front for runs in fronts for front in runs])
    pooled = everything[nondominated(everything)]
    if not len(pooled):
        return Yardstick(pooled, np.ones(len(reference)), reference)

    def worst_median(measure: Callable[[Real], Any]) -> Real:
        drivers = ([measure(front) for front in runs if len(front)] for runs in fronts)
        return np.max([np.quantile(each, 0.5, 0, method="lower") for each in drivers if each], 0)

    best, usual = pooled.min(0), worst_median(lambda front: front.max(0))
    span = np.minimum(pooled.max(0), usual) - best
    # Where the objectives do not conflict, the pooled front is a point and gives no scale.
    for fallback in (usual - best, everything.max(0) - best, 1.0):
        span = np.where(span > 1e-9 * np.abs(best), span, fallback)
    nearest = worst_median(lambda front: ((front - best) / span).max(1).min())
    automatic = best + (1 + _MARGIN) * span * np.maximum(nearest, 1)
    return Yardstick(pooled, span, np.where(np.isnan(reference), automatic, reference))
