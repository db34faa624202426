"""Which patterns a study is judged on, and their levels, sampled finely enough to draw."""

import dataclasses
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from forward_models.model import Real
from forward_models.pattern import FLOOR_DB, Pattern, field_to_db
from forward_models.sampling import diameter_wl, scan_azimuth, source_span_wl
from forward_models.waves import grid_steps, sample_line, sample_plane
from objectives.fields import PATTERNS, Fields

if TYPE_CHECKING:
    from synth.study import Study

_SIDE_LOBES = {"radiation": "sll_db", "rcs": "rcs_sll_db"}
_MOST_MAP_STEPS = 1024


@dataclass
class View:
    """One panel: a pattern at some settings of the model, and what is prescribed for it."""

    kind: str
    settings: dict[str, Any]
    ratios: tuple[float, ...]
    """Frequencies over which the highest level is drawn; none for the model's own."""
    side_lobes: bool = field(default=False, compare=False)
    """Whether the highest side lobe is among the scores."""
    limits: list[Real] = field(default_factory=list, compare=False)
    """Masks' segments, each (from_deg, to_deg, from_db, to_db)."""
    sectors: list[tuple[float, float]] = field(default_factory=list, compare=False)
    nulls_deg: list[float] = field(default_factory=list, compare=False)

    @property
    def title(self) -> str:
        parts = ["Radiation" if self.kind == "radiation" else "Monostatic RCS"]
        parts += [f"{name} = {value}" for name, value in self.settings.items()]
        if self.ratios:
            parts.append(f"highest over {min(self.ratios):g} to {max(self.ratios):g} f₀")
        return ", ".join(parts)

    @property
    def quantity(self) -> str:
        return "level (dB re main peak)" if self.kind == "radiation" else "RCS (dB re 1 λ²)"

    @property
    def marked_deg(self) -> list[float]:
        ends = [angle for each in (*self.limits, *self.sectors) for angle in each[:2]]
        return [*ends, *self.nulls_deg]

    def cases(self, fields: Fields) -> list[Fields]:
        bands = [{"frequency_ratio": ratio} for ratio in self.ratios] or [{}]
        return [fields.at(**self.settings | band) for band in bands]

    def is_planar(self, fields: Fields) -> bool:
        return self.cases(fields)[0].pattern(self.kind).y_wl is not None


def study_views(study: "Study") -> list[View]:
    """The patterns that the objectives read; of one that does not say, all that the model has."""
    model, views = study.model, list[View]()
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
                if (view := View(kind, settings | scan, ratios)) not in views:
                    views.append(view)
                view = views[views.index(view)]
                view.side_lobes |= given.get("of", measure.name) == _SIDE_LOBES[kind]
                if given.get("kind") == kind:
                    _prescribe(view, given)
    return views


def _prescribe(view: View, given: dict[str, Any]) -> None:
    if "mask" in given:
        view.limits += [row for side in ("upper", "lower") for row in given["mask"].segments(side)]
    if "sector_deg" in given and given["sector_deg"] not in view.sectors:
        view.sectors.append(given["sector_deg"])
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
    spans = [max(source_span_wl(pattern, axis), 2.0) for axis in (pattern.x_wl, pattern.y_wl)]
    per_lobe = 16 if pattern.waves else 8  # a direction at a time is far slower
    steps_u, steps_v = (
        grid_steps(span, max(min(per_lobe, int(_MOST_MAP_STEPS / span)), 5)) for span in spans
    )
    axes = [np.arange(-steps, steps + 1) / steps for steps in (steps_u, steps_v)]
    u, v = np.meshgrid(*axes, indexing="ij")
    visible = u * u + v * v <= 1
    directions = u[visible][None], v[visible][None]
    if pattern.waves:
        waves = pattern.waves()
        inside = sample_plane(waves, (steps_u, steps_v), 0)[:, visible]
        inside = inside * waves.envelope(*directions) if waves.envelope else inside
    else:
        inside = pattern.field(*directions)
    size = np.zeros((len(inside), *u.shape))
    size[:, visible] = np.abs(inside)
    edges = np.linspace(-1, 1, pixels + 1)
    for number, axis in enumerate(axes, 1):
        size = np.maximum.reduceat(size, np.searchsorted(axis, edges[:-1]), axis=number)
    centres = (edges[1:] + edges[:-1]) / 2
    return np.where(
        np.hypot(centres, centres[:, None]) <= 1 + 1 / pixels, field_to_db(size), np.nan
    )


def side_lobe(view: View, fields: Fields) -> tuple[float, float, float] | None:
    """The level, u and v of one design's highest side lobe, as it is scored; None if it has none."""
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
    limits = [level for row in view.limits for level in row[2:]]
    top = max([*(curve.max() for curve in curves), *limits], default=0.0)
    low = min([top - 25, *(np.percentile(curve, 60) - 12 for curve in curves)])
    low = min([max(low, top - 90), *(level - 10 for level in limits)])
    return float(5 * np.floor(low / 5)), float(top + 2)
