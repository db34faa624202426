"""A run's winner, scored again on the full-wave model: the `full_wave` entry of its summary."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from forward_models.errors import InputError
from forward_models.model import Designs, Model, traits
from objectives.fields import Fields
from synth.search.goal import Goal
from synth.search.scorer import Scorer

Check = dict[str, Any]

TOLERANCE_DB = 1.0

_CHEAP_SECONDS, _CHEAP_SHARE = 3.0, 1 / 3
# For a model that states no `nominal_seconds`: about our NumPy baseline, and our solver on dipoles.
_FAST_SECONDS, _FULL_WAVE_SECONDS_A_PAIR = 1e-3, 1e-3
_TO_GET_IT = "To get it, repeat or resume the run with --verify (in Python, verify=True)."


def full_wave_model(model: Model) -> Model:
    """The same antenna on the full-wave solver, or an `InputError` that says why there is none."""
    if (make := traits(model).full_wave_model) is None:
        raise InputError(
            f"{type(model).__name__} names no finer model to be checked against, as DipoleArray "
            "does. In Python, synth.verify takes a MeshArray of your own element as full_wave."
        )
    return make()


def reason_to_skip(
    scorer: Scorer, best: Designs, evaluations: int, verify: bool | None
) -> Check | None:
    """The entry of a check that is not to be made. No clock decides: one seed gives one file."""
    try:
        full_wave = full_wave_model(scorer.model)
        if verify is False:
            return _skipped("turned off", f"It was turned off. {_TO_GET_IT}")
        if verify:
            return None
        solves = max(measure.solves for measure in scorer.measures)
        fast = traits(scorer.model).nominal_seconds or (lambda designs: _FAST_SECONDS)
        slow = traits(full_wave).nominal_seconds or _usual_full_wave_seconds
        search = solves * evaluations * fast(best)
        check = solves * (slow(best) + slow(scorer.reference.designs))
    except InputError as error:
        return _skipped("no full-wave model", str(error))
    except Exception as error:
        return _failed(error)
    if check <= max(_CHEAP_SECONDS, _CHEAP_SHARE * search):
        return None
    return _skipped(
        "too costly",
        f"It would take roughly {check:,.0f} s, which is long beside the search. {_TO_GET_IT}",
    )


def _usual_full_wave_seconds(designs: Designs) -> float:
    return _FULL_WAVE_SECONDS_A_PAIR * max(column.shape[1] for column in designs.values()) ** 2


def unfinished() -> Check:
    """What stands on disk until the check has ended, so that it is true after a kill too."""
    return _skipped("interrupted", f"The run was stopped before it was done. {_TO_GET_IT}")


def check_winner(scorer: Scorer, goal: Goal, best: Designs, fast: Mapping[str, float]) -> Check:
    """Never raises: whatever goes wrong here must not cost the search."""
    try:
        full, errors = _full_wave_scores(scorer, best)
    except KeyboardInterrupt:
        return unfinished()
    except Exception as error:
        return _failed(error)
    if not full:
        return _failed(next(iter(errors.values())))
    levels = {
        name for name, unit in zip(goal.columns, goal.units, strict=True) if _in_db(name, unit)
    }
    if not errors:
        full["fitness"] = goal.judge(np.array([list(full.values())])).fitness[0]
    in_db = levels | ({"fitness"} if levels >= {*goal.objectives} else set())
    scores = {
        name: {
            "fast": _rounded(fast[name], name in in_db),
            "full_wave": _rounded(value, name in in_db),
            "difference": _rounded(value - fast[name], name in in_db),
        }
        for name, value in full.items()
    }
    parted = parting({name: row["difference"] for name, row in scores.items() if name in levels})
    warnings = [
        *([f"On the best design, {parted}"] if parted else []),
        *_missed_constraints(goal, scores, levels),
        *(f"{name} has no full-wave figure. {_cause(error)}" for name, error in errors.items()),
    ]
    return {"status": "done", "note": None, "scores": scores, "warnings": warnings}


def _full_wave_scores(
    scorer: Scorer, best: Designs
) -> tuple[dict[str, float], dict[str, Exception]]:
    """A user's function may read what only the fast model has; the other scores still count."""
    model = full_wave_model(scorer.model)
    reference = Fields(model, scorer.reference.designs, None, scorer.main_lobe)
    fields = Fields(model, best, reference, scorer.main_lobe)
    scores, errors = {}, {}
    for measure in scorer.measures:
        try:
            measure.check_model(model)
            if not np.isfinite(value := measure(fields)[0]):
                raise InputError(f"{measure.name} came out as {value}.")
            scores[measure.name] = float(value)
        except Exception as error:
            errors[measure.name] = error
    return scores, errors


def parting(differences_db: Mapping[str, float]) -> str | None:
    """Names the levels on which two models part by more than the tolerance, if any do."""
    named = ", ".join(
        f"{name} ({difference:+.2f})"
        for name, difference in differences_db.items()
        if not abs(difference) <= TOLERANCE_DB
    )
    if not named:
        return None
    return (
        f"the models part by more than {TOLERANCE_DB:g} dB in {named}. Trust the full-wave "
        "figures. To close the gap, keep within the fast model's range or search on a finer model."
    )


def _missed_constraints(
    goal: Goal, scores: Mapping[str, Mapping[str, float]], levels: set[str]
) -> Iterator[str]:
    """A limit that is not in dB, such as a VSWR, is allowed the same ratio: 12%."""
    for column, limit, sign in goal.limits:
        name = goal.columns[column]
        allowed = TOLERANCE_DB if name in levels else abs(limit) * (10 ** (TOLERANCE_DB / 20) - 1)
        row = scores.get(name)
        if row and row["difference"] and sign * (row["full_wave"] - limit) > allowed:
            yield (
                f"In full wave the best design misses {name} {'<=' if sign > 0 else '>='} "
                f"{limit:g}: it scores {row['full_wave']:.4g}."
            )


def _in_db(name: str, unit: str) -> bool:
    """A plain function states no unit, but its name may."""
    return unit.startswith("dB") or (not unit and name.lower().endswith(("_db", "_dbi")))


def _rounded(value: float, in_db: bool) -> float:
    """The solver's last digits may depend on the number of threads, and the file must not."""
    return round(float(value), 5) + 0.0 if in_db else float(f"{value:.5g}")


def _skipped(status: str, why: str) -> Check:
    note = f"The best design has no full-wave check. {why}"
    doubtful = status in ("failed", "interrupted")  # the user expects a check, and has none
    return {"status": status, "note": note, "scores": {}, "warnings": [note] * doubtful}


def _failed(error: Exception) -> Check:
    return _skipped(
        "failed", f"It failed, and the cause must be mended. {_cause(error)} {_TO_GET_IT}"
    )


def _cause(error: Exception) -> str:
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return text.rstrip(".: ") + "."
