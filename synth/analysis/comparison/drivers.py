"""The drivers of a comparison, each with its options and the label that it goes by."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from forward_models.errors import InputError, check_choice
from synth.drivers.registry import Driver, driver_options, find_driver
from synth.store.settings import assignments, describe

DriverLike = str | Driver | tuple[str | Driver, Mapping[str, Any]]
Drivers = Sequence[DriverLike] | Mapping[str, DriverLike]

_NOT_TEXT = re.compile(r"\s*[-+]?([\d.]+(e[-+]?\d+)?|inf|infinity|nan|true|false)\s*", re.I)


@dataclass(frozen=True, eq=False)
class LabelledDriver:
    label: str
    driver: Driver
    options: dict[str, Any]
    """Those that were given; `polish` counts as one."""

    def settings(self) -> dict[str, Any]:
        """Defaults are included, so that a resume notices when one of them has changed."""
        options = _defaults(self.driver) | self.options
        return {"driver": self.driver.__name__, "options": describe(options)}

    def spelled(self) -> str:
        """As `--drivers` reads it."""
        return _spelled(self.driver, self.options, _defaults(self.driver))


def _defaults(driver: Driver) -> dict[str, Any]:
    return driver_options(driver) | {"polish": False}


def _spelled(
    driver: Driver, options: Mapping[str, Any], defaults: Mapping[str, Any] | None = None
) -> str:
    return ":".join([driver.__name__, *assignments(dict(sorted(options.items())), defaults)])


def label_drivers(drivers: Drivers) -> list[LabelledDriver]:
    if isinstance(drivers, Mapping):
        compared = [_labelled(given, str(label)) for label, given in drivers.items()]
    elif isinstance(drivers, Sequence) and not isinstance(drivers, str):
        compared = [_labelled(given) for given in drivers]
    else:
        raise InputError(f"drivers must be a list such as ['ga', 'pso'], but is {drivers!r}.")
    labels = [labelled.label for labelled in compared]
    if not labels or not all(map(str.strip, labels)):
        raise InputError("Name the drivers to compare. `synth list` shows them.")
    for label in filter(_NOT_TEXT.fullmatch, labels):
        raise InputError(
            f"A CSV file would not keep the label {label!r} as text. Add a word to it."
        )
    if twice := [label for label in labels if labels.count(label) > 1]:
        raise InputError(
            f"The driver {twice[0]} is given twice. Drop one, or tell them apart by their options "
            "or with labels: drivers={'label': driver, ...}."
        )
    return compared


def _labelled(given: Any, label: str | None = None) -> LabelledDriver:
    options: dict[str, Any] = {}
    if isinstance(given, tuple | list) and len(given) == 2 and isinstance(given[1], Mapping):
        given, options = given[0], dict(given[1])
    if isinstance(given, partial) and not given.args:
        given, options = given.func, given.keywords | options
    if not isinstance(given, str) and not (callable(given) and hasattr(given, "__name__")):
        raise InputError(
            f"{given!r} is not a driver. Give a name, a function, or either with its options: "
            "('pso', {'topology': 'ring'})."
        )
    driver = find_driver(given)
    for name in options:
        check_choice(f"option of the driver {driver.__name__}", name, _defaults(driver))
    if not isinstance(options.get("polish", False), bool):
        raise InputError(f"polish is true or false, but is {options['polish']!r}.")
    return LabelledDriver(_spelled(driver, options) if label is None else label, driver, options)


def run_folder(root: Path, label: str, seed: int) -> Path:
    """Where one run is kept. Labels that differ get different folders on any file system."""
    name = re.sub(r"[^a-z0-9_]+", "-", label.lower()).strip("-")[:60]
    if name != label:
        name += "." + hashlib.sha256(label.encode(errors="replace")).hexdigest()[:6]
    return root / "runs" / name / f"seed-{seed}"
