"""Studies, drivers and results. Names load when first used, so that `synth --help` is quick."""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from synth.analysis.beams import beam_table
    from synth.analysis.comparison import Comparison, compare, load_comparison
    from synth.analysis.sweeps import sweep
    from synth.analysis.tolerances import tolerance
    from synth.analysis.verification import verify
    from synth.cli import run_script
    from synth.drivers.registry import driver
    from synth.files import (
        read_element_pattern,
        read_embedded,
        read_layout,
        read_mask,
        read_nec,
        read_patterns,
        read_touchstone,
        write_ffd,
        write_touchstone,
    )
    from synth.run.result import Result, load
    from synth.search.problem import Problem
    from synth.study import Study
    from synth.variables import (
        Amplitude,
        Attenuators,
        Bounded,
        Failed,
        FixedLayout,
        LinePlacement,
        Load,
        Phase,
        PhaseShifters,
        PlanarPlacement,
        RingPlacement,
        Subarrays,
        Thinning,
        Variables,
    )

__all__ = [
    "Amplitude",
    "Attenuators",
    "Bounded",
    "Comparison",
    "Failed",
    "FixedLayout",
    "LinePlacement",
    "Load",
    "Phase",
    "PhaseShifters",
    "PlanarPlacement",
    "Problem",
    "Result",
    "RingPlacement",
    "Study",
    "Subarrays",
    "Thinning",
    "Variables",
    "beam_table",
    "compare",
    "driver",
    "load",
    "load_comparison",
    "read_element_pattern",
    "read_embedded",
    "read_layout",
    "read_mask",
    "read_nec",
    "read_patterns",
    "read_touchstone",
    "run_script",
    "sweep",
    "tolerance",
    "verify",
    "write_ffd",
    "write_touchstone",
]

# Searched in this order, so that the lighter modules load first.
_HOMES = (
    "variables",
    "files",
    "drivers.registry",
    "search.problem",
    "run.result",
    "study",
    "cli",
    "analysis.beams",
    "analysis.sweeps",
    "analysis.tolerances",
    "analysis.verification",
    "analysis.comparison",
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
