"""The directions that a programme holds, which grow until they include the true peaks."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from forward_models.model import Real
from objectives.fields import Fields
from objectives.ratios import INNER, Form, Ratio, Side, peak_of
from synth.drivers._convex.responses import Responses, sizes
from synth.drivers._convex.space import Space
from synth.search.scorer import Scorer

DEEPEST_DB = -120.0
"""No level is pushed below this, where rounding would decide."""

_GROWING = ("highest", "lowest")
_NEAR_DB = 1.0


@dataclass(eq=False)
class Held:
    """One side of a ratio, over the directions met so far."""

    rows: Real
    toward: Real
    seeds: int = 0
    """The first this many cover the region; the others were some design's peaks."""

    def keep(self, chosen: np.ndarray) -> None:
        self.seeds = int(chosen[: self.seeds].sum())
        self.rows, self.toward = self.rows[chosen], self.toward[:, chosen]

    def drop_repeats(self) -> None:
        """Symmetry gives many directions one level at any x, such as an arbitrary one."""
        mark = np.log(sizes(self.rows, np.cos(np.arange(self.rows.shape[2]) ** 2.0)) + 1e-300)
        first = np.unique(mark.round(9), return_index=True)[1]
        self.keep(np.isin(np.arange(len(mark)), first))


@dataclass(eq=False)
class Term:
    measure: int
    ratio: Ratio
    top: Held
    bottom: Held

    def value_db(self, x: Real) -> float:
        top, bottom = sizes(self.top.rows, x).max(initial=0), sizes(self.bottom.rows, x).min()
        return 20 * np.log10((top + 1e-150) / (bottom + 1e-150)) + self.ratio.offset_db


class Terms:
    """Those of some of a study's measures, each by its column."""

    def __init__(
        self, scorer: Scorer, space: Space, forms: dict[int, Form], narrowing: float = 1.0
    ) -> None:
        """`narrowing` draws in the main lobe's limit, to that share of the study's."""
        self._reference, rule = scorer.reference, scorer.main_lobe
        if narrowing < 1:
            width = rule.width_deg and rule.width_deg * narrowing
            rule = replace(rule, limit=rule.limit * narrowing, width_deg=width)
            self._reference = Fields(scorer.model, scorer.reference.designs, None, rule)
        self.scorer, self.space, self.forms = scorer, space, forms
        self.responses = Responses(space)
        self._terms: dict[tuple, Term] = {}
        self.peak = np.empty(0)
        """The rows of the beam's own peaks, on the study's model as it stands."""

    @property
    def beam(self) -> str:
        return self.scorer.main_lobe.beam

    def fields(self, x: Real) -> Fields:
        reference = self._reference
        return Fields(reference.model, self.space.designs(x), reference, reference.main_lobe)

    def of(self, measures: Iterable[int], inner: bool = True) -> list[Term]:
        """Side lobes inside the main lobe's limit have no fixed place, so no bound counts them."""
        return [
            term
            for term in self._terms.values()
            if term.measure in measures
            and len(term.top.rows)
            and (inner or term.ratio.name != INNER)
        ]

    @property
    def inner(self) -> list[Term]:
        return [term for term in self.of(self.forms) if term.ratio.name == INNER]

    def forget_inner_lobes(self) -> None:
        self._terms = {key: term for key, term in self._terms.items() if term.ratio.name != INNER}

    def values_db(self, x: Real, inner: bool) -> Real:
        """Each column as it is minimised, over the directions held."""
        values = np.full(len(self.scorer.measures), DEEPEST_DB)
        for term in self.of(self.forms, inner):
            values[term.measure] = max(values[term.measure], term.value_db(x))
        return values

    def look(self, x: Real, per_lobe: float = 0.0) -> None:
        """Take in the peaks of design x; or with `per_lobe`, start anew from an even cover."""
        fields = self.fields(x)
        if per_lobe:
            self._terms.clear()
        beam = Ratio("beam", fields, peak := peak_of(fields), peak)
        self.peak = self.responses.rows(beam, peak, x)
        stale = {key for key, term in self._terms.items() if self.beam != "pencil"}
        for measure, form in self.forms.items():
            for ratio in form(fields, per_lobe):
                key = measure, ratio.case, ratio.name
                known = (
                    self._terms.get(key) if ratio.name != INNER or ratio.top.toward.size else None
                )
                top = self._held(ratio, ratio.top, x, known.top if known else None, bool(per_lobe))
                bottom = self._held(
                    ratio, ratio.bottom, x, known.bottom if known else None, bool(per_lobe)
                )
                self._terms[key] = Term(measure, ratio, top, bottom)
                stale.discard(key)
        for term in (self._terms[key] for key in sorted(stale)):  # its peak moves too
            if term.ratio.bottom.how == "peak":
                there = fields.at(**{n: v for n, v in term.ratio.case if n != "cone_deg"})
                peak = peak_of(there, term.ratio.kind)
                term.bottom = self._held(term.ratio, peak, x, None, False)

    def _held(self, ratio: Ratio, side: Side, x: Real, old: Held | None, seeds: bool) -> Held:
        new = Held(self.responses.rows(ratio, side, x), side.toward)
        if side.how not in _GROWING or (old is None and not len(new.rows)):
            return new
        new.seeds = len(new.rows) * seeds
        if old and len(old.rows):
            rows = np.concatenate([old.rows, new.rows]) if len(new.rows) else old.rows
            new = Held(rows, np.hstack([old.toward, new.toward]), old.seeds)
        new.drop_repeats()
        return new

    def prune(self, x: Real, thin: bool) -> None:
        """Let go of directions that are far from binding x; with `thin`, of crowded ones too."""
        for term in self.of(self.forms):
            for held, side, way in (
                (term.top, term.ratio.top, 1),
                (term.bottom, term.ratio.bottom, -1),
            ):
                if side.how in _GROWING and len(held.rows) > 2 * len(x):
                    level = way * 20 * np.log10(sizes(held.rows, x) + 1e-150)
                    seed = np.arange(len(level)) < held.seeds
                    # No more directions bind than there are unknowns, and old peaks crowd together.
                    rank = np.argsort(np.argsort(np.where(seed, np.inf, -level), kind="stable"))
                    near = (level > level.max() - _NEAR_DB) & ((rank < 2 * len(x)) | (not thin))
                    held.keep(seed | near)  # where the cover had a hole, a lobe would grow
