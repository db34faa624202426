"""Studies, drivers and results. Names load when first used, so that `synth --help` is quick."""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from synth.cli import run_script
    from synth.comparison import Comparison, compare, load_comparison
    from synth.drivers.registry import driver
    from synth.files import (
        read_element_pattern,
        read_layout,
        read_mask,
        read_touchstone,
        write_touchstone,
    )
    from synth.problem import Problem
    from synth.result import Result, load
    from synth.study import Study
    from synth.sweeps import sweep
    from synth.tolerances import tolerance
    from synth.variables import (
        Amplitude,
        Bounded,
        FixedLayout,
        LinePlacement,
        Load,
        Phase,
        PlanarPlacement,
        Thinning,
        Variables,
    )
    from synth.verification import verify

__all__ = [
    "Amplitude",
    "Bounded",
    "Comparison",
    "FixedLayout",
    "LinePlacement",
    "Load",
    "Phase",
    "PlanarPlacement",
    "Problem",
    "Result",
    "Study",
    "Thinning",
    "Variables",
    "compare",
    "driver",
    "load",
    "load_comparison",
    "read_element_pattern",
    "read_layout",
    "read_mask",
    "read_touchstone",
    "run_script",
    "sweep",
    "tolerance",
    "verify",
    "write_touchstone",
]

# Searched in this order, so that the lighter modules load first.
_HOMES = (
    "variables",
    "files",
    "drivers.registry",
    "problem",
    "result",
    "study",
    "cli",
    "sweeps",
    "tolerances",
    "verification",
    "comparison",
)


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        # Every public name is a class or a function; a submodule of that name is neither.
        if callable(found := getattr(import_module(f"synth.{home}"), name, None)):
            return found
    raise AttributeError(f"module 'synth' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


def _refuse_shadowing() -> None:
    for package in ("objectives", "forward_models"):
        spec = find_spec(package)
        if spec and spec.origin and Path(spec.origin).parent != Path(__file__).parents[1] / package:
            raise ImportError(
                f"{spec.origin} hides arraysynth's own package `{package}`. "
                f"Rename it, for example to my_{package}.py."
            )


_refuse_shadowing()
