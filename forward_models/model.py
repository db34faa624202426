"""What a forward model is: a population of designs in, a solution out.

Every model shares one frame. Elements lie in the x-y plane, a line lies along x, and broadside is
+z. A direction is (u, v) = (sin theta cos phi, sin theta sin phi); in the cut v = 0, the angle from
broadside has u = sin(angle). Time goes as exp(+jwt), and phasors are peak values.
"""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from forward_models.errors import InputError, check_choice, check_finite

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]

Designs = dict[str, Real]
"""Named real columns, each (designs, elements), or (designs, 1) for a value that all share."""

Gradient = dict[str, Real]
"""The derivative of one number a design with respect to each column, shaped like `Designs`."""

FREE_SPACE_OHM = 120 * np.pi


class Model(Protocol):
    """A forward model; best written as a frozen dataclass, whose fields `--set` can then reach.

    `provides` names the attributes of its solutions, each for the whole population:

    - `radiation`: a `Pattern` of rE in volts
    - `rcs`: a monostatic `Pattern` whose squared magnitude is in square wavelengths
    - `radiated_power_w` and `available_power_w`: (designs,), for directivity and realised gain
    - `active_reflection`: (designs, ports), complex, with every port driven

    A solution may add `columns(angle_deg)`, more curves by name for `synth pattern`. A model may
    add `block_size`, how many designs to solve at once, and `thread_safe = True`. The worst case
    over band and scan replaces the fields `frequency_ratio` and `scan_deg`, where they exist.
    """

    @property
    def inputs(self) -> frozenset[str]:
        """The design columns that it reads."""

    @property
    def provides(self) -> frozenset[str]: ...

    def solve(self, designs: Mapping[str, ArrayLike]) -> Any: ...


def as_designs(columns: Mapping[str, ArrayLike], inputs: frozenset[str]) -> Designs:
    """Check a model's input. A 1-D column is one design, and is shared by a larger population."""
    designs = {}
    for name, values in columns.items():
        check_choice("design column", name, inputs)
        check_finite(name, values)
        column = np.asarray(values)
        if column.dtype.kind == "c" or column.ndim > 2 or column.size == 0:
            raise InputError(
                f"{name} must be real numbers shaped (elements,) or (designs, elements), "
                f"but is {column.dtype} shaped {column.shape}."
            )
        designs[name] = np.atleast_2d(np.ascontiguousarray(column, dtype=float))
    for axis, counted in enumerate(("designs", "elements")):
        if len({column.shape[axis] for column in designs.values()} - {1}) > 1:
            sizes = ", ".join(f"{name} has {c.shape[axis]}" for name, c in designs.items())
            raise InputError(f"The columns differ in their number of {counted}: {sizes}.")
    count = population_size(designs)
    return {
        name: column if len(column) == count else np.repeat(column, count, axis=0)
        for name, column in designs.items()
    }


def population_size(designs: Designs) -> int:
    """No columns at all is one design: the model as it stands."""
    return max((len(column) for column in designs.values()), default=1)
