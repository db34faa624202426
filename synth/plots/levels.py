"""Which patterns a study is judged on, and their levels, sampled finely enough to draw."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from forward_models._numerics.waves import grid_steps, sample_line, sample_plane
from forward_models.model import Real, traits
from forward_models.pattern import FLOOR_DB, Pattern, field_to_db
from objectives.fields import PATTERNS, Fields
from objectives.mask import Mask
from objectives.sampling import diameter_wl, scan_azimuth, source_span_wl
from synth.search.definition import StudyDefinition

_SIDE_LOBES = {"radiation": "sll_db", "rcs": "rcs_sll_db"}
_MOST_MAP_STEPS = 1024


@dataclass
class View:
    """One panel: a pattern at some settings of the model, and what is prescribed for it."""

    kind: str
    settings: dict[str, Any]
    ratios: tuple[float, ...]
    """Frequencies over which the highest level is drawn; none for the model's own."""
    relative: bool = False
    side_lobes: bool = field(default=False, compare=False)
    """Whether the highest side lobe is among the scores."""
    limits: list[Real] = field(default_factory=list, compare=False)
    """Each side of each mask, as (angles, levels) with NaN where there is no limit."""
    sectors: list[tuple[float, float]] = field(default_factory=list, compare=False)
    nulls_deg: list[float] = field(default_factory=list, compare=False)

    @property
    def title(self) -> str:
        parts = ["Radiation" if self.kind == "radiation" else "Monostatic RCS"]
        parts += [f"{name} = {value}".removesuffix(".0") for name, value in self.settings.items()]
        if self.ratios:
            parts.append(f"highest over {min(self.ratios):g} to {max(self.ratios):g} f₀")
        return ", ".join(parts)

    @property
    def quantity(self) -> str:
        if self.kind == "radiation":
            return "level (dB re main peak)"
        return "RCS (dB re peak)" if self.relative else "RCS (dB re 1 λ²)"

    @property
    def marked_deg(self) -> list[float]:
        corners = [angle for angles, _ in self.limits for angle in angles]
        return [*corners, *np.ravel(self.sectors), *self.nulls_deg]

    def cases(self, fields: Fields) -> list[Fields]:
        bands = [{"frequency_ratio": ratio} for ratio in self.ratios] or [{}]
        return [fields.at(**self.settings | band) for band in bands]


def maps_and_cuts(views: list[View], fields: Fields) -> tuple[list[View], list[View]]:
    """A planar array gets maps, and a cut too where a mask, sector or null is prescribed."""
    maps = [view for view in views if view.cases(fields)[0].pattern(view.kind).y_wl is not None]
    return maps, [view for view in views if view not in maps or view.marked_deg]


def study_views(study: StudyDefinition) -> list[View]:
    """The patterns that the objectives read; of one that does not say, all that the model has."""
    model, views = study.scorer.model, list[View]()
    names = (
        {each.name for each in dataclasses.fields(model)} if dataclasses.is_dataclass(model) else ()
    )
    for kind in (kind for kind in PATTERNS if kind in model.provides):
        for measure in study.scorer.measures:
            if measure.needs & set(PATTERNS) and kind not in measure.needs:
                continue
            given = measure.parameters
            settings = {name: given[name] for name in given if name in names and name != "kind"}
            ratios = tuple(np.ravel(settings.pop("frequency_ratio", ())).tolist())
            scans = np.ravel(settings.pop("scan_deg", ())).tolist()
            for scan in [{"scan_deg": scan} for scan in scans] or [{}]:
                view = View(kind, settings | scan, ratios, traits(model).relative)
                if view not in views:
                    views.append(view)
                view = views[views.index(view)]
                view.side_lobes |= given.get("of", measure.name) == _SIDE_LOBES[kind]
                if given.get("kind") == kind:
                    _prescribe(view, given)
    return views


def _prescribe(view: View, given: dict[str, Any]) -> None:
    if isinstance(mask := given.get("mask"), Mask):
        sides = filter(None, (mask.upper_db, mask.lower_db))
        view.limits += [np.array([mask.angle_deg, side], float) for side in sides]
    if "sector_deg" in given and (sector := tuple(given["sector_deg"])) not in view.sectors:
        view.sectors += [sector] if sector != (-90, 90) else []
    view.nulls_deg += list(given.get("angles_deg", ()))


def cut_levels(view: View, fields: Fields, per_lobe: int = 48) -> tuple[Real, Real]:
    """Angles in the plane of scan, and the levels there, (designs, angles).

    A lobe is about cos(pi n / per_lobe) at n samples from its top, so 48 miss it by 0.005 dB.
    """
    cases = view.cases(fields)
    span = max(diameter_wl(case.pattern(view.kind)) for case in cases)
    steps = grid_steps(span, per_lobe)
    # Lobes are evenly spaced in the sine, which alone would leave the curve coarse near endfire.
    edge = np.arange(60.5, 90)
    extra = np.sin(np.radians([*-edge, *edge, *view.marked_deg]))
    sine, order = np.unique([*np.arange(-steps, steps + 1) / steps, *extra], return_index=True)
    levels = [_cut(case.pattern(view.kind), steps, extra) - _zero_db(view, case) for case in cases]
    return np.degrees(np.arcsin(sine)), np.max(levels, axis=0)[:, order]


def _cut(pattern: Pattern, steps: int, extra: Real) -> Real:
    along_u, along_v = scan_azimuth(pattern)

    def direct(sine: Real) -> np.ndarray:
        return pattern.field(sine[None] * along_u, sine[None] * along_v)

    sine = np.arange(-steps, steps + 1) / steps
    if pattern.waves and pattern.y_wl is None and (waves := pattern.waves()).envelope is None:
        return field_to_db(np.hstack([sample_line(waves, steps, 0), direct(extra)]))
    return field_to_db(direct(np.append(sine, extra)))


def map_levels(view: View, fields: Fields, pixels: int) -> Real:
    """Levels (designs, v, u) on a square from -1 to 1, NaN outside the visible disc.

    Each of the `pixels` a side holds the highest sample in it, so no peak falls between them.
    """
    cases = view.cases(fields)
    levels = [
        _map(case.pattern(view.kind), pixels) - _zero_db(view, case)[..., None] for case in cases
    ]
    return np.max(levels, axis=0).swapaxes(1, 2)


def _map(pattern: Pattern, pixels: int) -> Real:
    waves = pattern.waves() if pattern.waves and pattern.y_wl is not None else None
    per_lobe = 16 if waves else 8  # a direction at a time is far slower
    spans = [max(source_span_wl(pattern, axis), 1.0) for axis in (pattern.x_wl, pattern.y_wl)]
    steps_u, steps_v = (
        grid_steps(span, max(min(per_lobe, int(_MOST_MAP_STEPS / span)), 5)) for span in spans
    )
    if waves:  # a small array needs few samples, but would look coarse
        steps_u, steps_v = max(steps_u, pixels // 2), max(steps_v, pixels // 2)
    axes = [np.arange(-steps, steps + 1) / steps for steps in (steps_u, steps_v)]
    u, v = np.meshgrid(*axes, indexing="ij")
    visible = u * u + v * v <= 1
    if waves:
        size = np.abs(sample_plane(waves, (steps_u, steps_v), 0))
        if waves.envelope:
            size[:, visible] *= np.abs(waves.envelope(u[visible][None], v[visible][None]))
    else:
        size = np.empty((len(pattern.x_wl), *u.shape))
        size[:, visible] = np.abs(pattern.field(u[visible][None], v[visible][None]))
    size = np.where(visible, size, -1)
    for number, axis in enumerate(axes, 1):
        starts = np.searchsorted(axis, np.linspace(-1, 1, pixels, endpoint=False))
        size = np.maximum.reduceat(size, starts, axis=number)
    return np.where(size < 0, np.nan, field_to_db(size))


def side_lobe(view: View, fields: Fields) -> tuple[float, float, float] | None:
    """The level, u and v of one design's highest side lobe as it is scored, if it has one."""
    found = []
    for case in view.cases(fields):
        lobes = case.lobes(view.kind)
        at = 1 + lobes.level_db[0, 1:].argmax()
        u, v = lobes.directions()
        found.append((lobes.level_db[0, at] - _zero_db(view, case)[0, 0], u[0, at], v[0, at]))
    return max(found) if max(found)[0] > FLOOR_DB / 2 else None


def _zero_db(view: View, fields: Fields) -> Real:
    if view.kind == "rcs":
        return np.zeros((1, 1))
    return fields.lobes(view.kind).level_db[:, :1]


def level_range(view: View, curves: list[Real]) -> tuple[float, float]:
    """From well below the typical lobe of the lowest curve, and any mask, to just above the top."""
    curves = [curve[np.isfinite(curve)] for curve in curves if np.isfinite(curve).any()]
    limits = [level for _, levels in view.limits for level in levels if np.isfinite(level)]
    top = max([*(curve.max() for curve in curves), *limits], default=0.0)
    low = min([top - 25, *(np.percentile(curve, 60) - 12 for curve in curves)])
    low = min([max(low, top - 90), *(level - 10 for level in limits)])
    return float(5 * np.floor(low / 5)), float(np.ceil(top - 0.05) + 2)
