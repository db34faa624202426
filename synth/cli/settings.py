"""From `--set KEY=VALUE` to studies, models and layouts."""

import dataclasses
import inspect
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from forward_models.embedded import EmbeddedArray
from forward_models.errors import InputError, check_choice
from forward_models.model import Model, Real, traits
from objectives.main_lobe import MainLobe
from objectives.validity import warn_of
from synth import files
from synth.cli import catalogue, output
from synth.store.settings import as_text, describe
from synth.study import Study, quiet_studies
from synth.variables import FixedLayout

Settings = dict[str, Any]

LAYOUT_KEYS = ("unit", "frequency_hz")
MAIN_LOBE_KEYS = ("main_lobe_limit", "main_lobe_width_deg")

_WITH_ELEMENT = {"dipoles": "reduced", "full-wave": "mesh-array"}
_WORDS = {
    "true": True,
    "yes": True,
    "on": True,
    "false": False,
    "no": False,
    "off": False,
    "none": None,
}


def parse(assignments: Iterable[str] | None) -> Settings:
    settings = {}
    for assignment in assignments or ():
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(f"--set takes KEY=VALUE, such as elements=20, but got {assignment!r}.")
        settings[key] = _value(text)
    return settings


def _value(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    for number in (int, float, complex):
        try:
            return number(text.replace(" ", ""))
        except ValueError:
            pass
    parts = [_value(part) for part in text.split(",")] if "," in text else [text]
    return text if any(isinstance(part, str) for part in parts) else tuple(parts)


def keywords(function: Callable[..., Any]) -> Settings:
    """The keywords of a function or a dataclass that have defaults."""
    parameters = inspect.signature(function).parameters.values()
    return {p.name: p.default for p in parameters if p.default is not p.empty}


def check_keys(settings: Settings, *known: Iterable[str]) -> None:
    names = {name for group in known for name in group}
    for key in settings:
        check_choice("setting", key, names)


def chosen(settings: Settings, keys: Iterable[str]) -> Settings:
    return {key: settings[key] for key in keys if key in settings}


def arguments(settings: Settings, defaults: Settings) -> Settings:
    """The settings among `defaults`, with the files that some of them name read in."""
    frequency_hz = settings.get("frequency_hz")
    readers: dict[str, Callable[[str], Any]] = {
        "element_pattern": partial(files.read_element_pattern, frequency_hz=frequency_hz),
        "element_rcs": partial(files.read_element_pattern, frequency_hz=frequency_hz),
        "coupling_ohm": partial(files.read_touchstone, frequency_hz=frequency_hz),
    }
    if "patterns" in defaults:  # these choose the matrix's frequencies, and so read it themselves
        readers |= dict.fromkeys(("patterns", "coupling_ohm", "layout"), str)
    given = chosen(settings, defaults)
    for key, value in given.items():
        if isinstance(defaults[key], bool) and value not in (True, False):
            raise InputError(f"{key} is true or false, but got {value!r}.")
        if key in readers and value is not None:
            given[key] = readers[key](str(value))
    return given


def build_model(
    name: str, settings: Settings, *other_keys: Iterable[str], layout: Path | None = None
) -> Model:
    """Refuses a setting that is neither the model's nor among `other_keys`.

    A model that holds for one layout is given the one that is to be scored on it.
    """
    make = catalogue.find("model", _WITH_ELEMENT.get(name, name) if "element" in settings else name)
    check_keys(settings, keywords(make), *other_keys)
    with output.solver_progress("Reading"):
        return make(**arguments({"layout": layout} | settings, keywords(make)))


def main_lobe(settings: Settings) -> MainLobe:
    return MainLobe(
        settings.get("main_lobe_limit", MainLobe.limit), settings.get("main_lobe_width_deg")
    )


def element_hz(model: Model) -> float | None:
    """The design frequency of an array of elements, which a deck may have given."""
    from forward_models.fullwave.arrays import ElementArray  # slow to import

    return model.design_hz if isinstance(model, ElementArray) else None


def read_layout(
    path: Path, model: Model, settings: Settings, by_port: bool = False
) -> dict[str, Real]:
    """A layout for this model. A column that it cannot use is refused, not dropped."""
    units, wanted, own = chosen(settings, LAYOUT_KEYS), model.inputs, {}
    if isinstance(model, EmbeddedArray):  # it knows its positions, so weights alone will do
        units = {"frequency_hz": model.patterns.frequency_hz} | units
        wanted, own = wanted - model.fixed, model.layout
    if own_hz := element_hz(model):
        units = {"frequency_hz": own_hz} | units
    of_a_run = (path.parent / "summary.json").is_file()
    if of_a_run and path.name == "pareto.csv":
        raise InputError(f"{path} is a front. Choose a layout from it: synth pick {path.parent}")
    try:
        by_port = by_port or _given_by_port(model)
        layout = own | files.read_layout(path, extra=wanted, by_port=by_port, **units)
    except InputError as error:
        if of_a_run and path.name == "best.csv":
            raise InputError(
                f"{error}\nIf it is as its run wrote it, it needs that run's model: "
                "give --study, or --model where the command has no such option."
            ) from None
        raise
    if unused := layout.keys() - model.inputs:
        raise InputError(
            f"{path} has {', '.join(sorted(unused))}, which {type(model).__name__} does not take. "
            "Remove that, or choose another model."
        )
    return {name: np.asarray(column) for name, column in layout.items()}


def _given_by_port(model: Model) -> bool:
    """Whether the model holds a matrix, patterns or a list, whose order is that of the ports."""
    listed = (isinstance(value, tuple | list | np.ndarray) for value in _fields(model).values())
    return bool(traits(model).fixed) or any(listed)


def build_study(
    name: str, settings: Settings, other_keys: Callable[[Study], Iterable[str]] = lambda study: ()
) -> Study:
    """Only the study as it is finally set may warn: a setting may be the very remedy."""
    study = _quiet_study(name, settings, other_keys)
    warn_of(study._warned)
    return study


def _quiet_study(
    name: str, settings: Settings, other_keys: Callable[[Study], Iterable[str]]
) -> Study:
    token = quiet_studies.set(True)
    try:
        return _set_study(name, settings, other_keys)
    finally:
        quiet_studies.reset(token)


def _set_study(
    name: str, settings: Settings, other_keys: Callable[[Study], Iterable[str]]
) -> Study:
    """A setting goes to the study's `build`; failing that, to its model, variables or main lobe."""
    build = catalogue.find_study(name)
    with output.solver_progress("Reading"):
        study = build(**arguments(settings, keywords(build)))
    if not isinstance(study, Study):
        raise InputError(f"build() in {name} must return a Study, but gave {type(study).__name__}.")
    parts = [study.model, *study.variable_sets]
    own = {*keywords(build), *MAIN_LOBE_KEYS, *chain(*map(_fields, parts))}
    if "coupling_ohm" in settings:
        own.add("frequency_hz")  # chooses the matrix from its file
    check_keys(settings, own, other_keys(study))
    rest = {key: value for key, value in settings.items() if key not in keywords(build)}
    changes = chosen(rest, MAIN_LOBE_KEYS)
    if any(chosen(rest, _fields(part)) for part in parts):
        model, *variables = (_changed(part, rest) for part in parts)
        changes |= {"model": model, "variables": variables}
        if any(chosen(rest, _fields(part)) for part in study.variable_sets):
            changes["published"] = None  # it answers another problem
    if study.name == "study":
        changes["name"] = Path(name).stem
    words = (("--set", f"{key}={as_text(value)}") for key, value in settings.items() if key in own)
    changed = dataclasses.replace(study, **changes, _warned=(), _origin=(name, *chain(*words)))
    _warn_if_idle(study, changed, chosen(rest, _fields(study.model)))
    return changed


def build_subject(
    model: str | None, study: str | None, settings: Settings, layout: Path
) -> Model | Study:
    """What a layout file is scored on."""
    if model and study:
        raise InputError("A study brings its own model. Give --model or --study, but not both.")
    if study:  # only that layout is judged, not all that the variables allow
        return _quiet_study(study, settings, lambda study: LAYOUT_KEYS)
    return build_model(model or "dipoles", settings, LAYOUT_KEYS, MAIN_LOBE_KEYS, layout=layout)


def _warn_if_idle(before: Study, after: Study, of_model: Settings) -> None:
    """A variable may override a setting of the model, as amplitudes do a taper."""
    keys = [k for k, new in of_model.items() if describe(new) != describe(_fields(before.model)[k])]
    probe = np.random.default_rng(0).random((1, after.scorer.variables.dimensions))
    comparable = keys and probe.size == before.scorer.variables.dimensions
    if comparable and np.array_equal(before.scorer(probe), after.scorer(probe)):
        warnings.warn(f"{', '.join(keys)} changes no score of this study.", stacklevel=2)


def _fields(part: Any) -> Settings:
    if not dataclasses.is_dataclass(part) or isinstance(part, FixedLayout):
        return {}
    return {
        field.name: getattr(part, field.name) for field in dataclasses.fields(part) if field.init
    }


def _changed(part: Any, settings: Settings) -> Any:
    changes = arguments(settings, _fields(part))
    return dataclasses.replace(part, **changes) if changes else part
