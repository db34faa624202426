"""The one error for bad input, and the checks that raise it."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike


class InputError(ValueError):
    """Bad input. The message says what arrived, what is allowed and how to mend it."""


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, pointing to the nearest one."""
    choices = sorted(known)
    nearest = difflib.get_close_matches(str(name), choices, n=1, cutoff=0.4)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Known: {', '.join(choices) or 'none'}.")


def check_choice(kind: str, name: str, known: Iterable[str]) -> None:
    if name not in (choices := list(known)):
        raise unknown(kind, name, choices)


def check_finite(name: str, values: ArrayLike) -> None:
    array = np.asarray(values)
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must be numbers, but is {values!r}.")
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity. Give finite numbers.")


def check_range(name: str, value: float, low: float = -math.inf, high: float = math.inf) -> None:
    """`value` must be one finite real number from `low` to `high`."""
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite real number, but is {value!r}.")
    if not low <= value <= high:
        allowed = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{name} must be {allowed}, but is {value:g}.")


def check_positive(name: str, value: float) -> None:
    check_range(name, value)
    if value <= 0:
        raise InputError(f"{name} must be above 0, but is {value:g}.")


def check_count(name: str, value: int, low: int = 1, high: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, but is {value!r}.")
    check_range(name, value, low, high)
