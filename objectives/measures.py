"""The built-in objectives."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from forward_models.model import FREE_SPACE_OHM, Gradient, Real
from forward_models.pattern import Pattern, power_to_db
from objectives.cut import find_crossings
from objectives.fields import Fields
from objectives.registry import Terms, objective

Directions = Callable[[], tuple[Real, Real]]

_builtin = partial(objective, batch=True)


def summed(*gradients: Gradient) -> Gradient:
    total: Gradient = {}
    for gradient in gradients:
        for name, part in gradient.items():
            total[name] = total[name] + part if name in total else part
    return total


def level_terms(
    values: Real, pattern: Pattern, directions: Directions, spread: Callable[[Real], Real]
) -> Terms:
    """Terms made of a pattern's levels. `spread` turns their shares into each direction's.

    A peak's own direction needs no derivative, since the level is stationary there.
    """
    if (pull_back := pattern.gradient) is None:
        return Terms(values)

    def gradient(shares: Real) -> Gradient:
        weights = spread(shares)
        u, v = (np.ascontiguousarray(cosine[:, : weights.shape[1]]) for cosine in directions())
        return pull_back(u, v, np.ascontiguousarray(weights))

    return Terms(values, gradient)


def _peak(fields: Fields, kind: str, sign: float = 1.0, offset: Real | float = 0.0) -> Terms:
    lobes = fields.lobes(kind)
    values = sign * lobes.level_db[:, :1] + offset
    return level_terms(values, fields.pattern(kind), lobes.directions, lambda shares: sign * shares)


def _side_lobes(fields: Fields, kind: str, relative: bool) -> Terms:
    lobes = fields.lobes(kind)
    values = lobes.level_db[:, 1:] - lobes.level_db[:, :1] if relative else lobes.level_db[:, 1:]

    def spread(shares: Real) -> Real:
        return np.concatenate([shares.sum(1, keepdims=True) * -float(relative), shares], axis=1)

    return level_terms(values, fields.pattern(kind), lobes.directions, spread)


def _gain(fields: Fields, power_w: Real) -> Terms:
    isotropic_db = power_to_db(power_w * FREE_SPACE_OHM / (2 * np.pi))
    return _peak(fields, "radiation", offset=-isotropic_db[:, None])


@_builtin(unit="dB", needs="radiation")
def sll_db(fields: Fields) -> Terms:
    """Highest radiated side lobe, relative to the main peak."""
    return _side_lobes(fields, "radiation", relative=True)


@_builtin(unit="dB re 1 V", sense="max", needs="radiation")
def field_db(fields: Fields) -> Terms:
    """Peak |rE| of the main lobe, with 1 V on each port."""
    return _peak(fields, "radiation")


@_builtin(unit="dB", needs="radiation")
def gain_loss_db(fields: Fields) -> Terms:
    """Fall in field_db from the equally spaced array."""
    return _peak(fields, "radiation", -1.0, field_db(fields.regular)[0])


@_builtin(unit="dBi", sense="max", needs=("radiation", "radiated_power_w"))
def directivity_dbi(fields: Fields) -> Terms:
    """Directivity at the main peak."""
    solution = fields.solution
    terms = _gain(fields, solution.radiated_power_w)
    if (of_peak := terms.gradient) is None or not hasattr(solution, "radiated_power_gradient"):
        return Terms(terms.values)

    def gradient(shares: Real) -> Gradient:
        scale = -10 / math.log(10) * shares / solution.radiated_power_w[:, None]
        of_power = {name: scale * by for name, by in solution.radiated_power_gradient().items()}
        return summed(of_peak(shares), of_power)

    return Terms(terms.values, gradient)


@_builtin(unit="dBi", sense="max", needs=("radiation", "available_power_w"))
def realised_gain_dbi(fields: Fields) -> Terms:
    """Gain at the main peak, counting mismatch and the power lost in loads."""
    return Terms(_gain(fields, fields.solution.available_power_w).values)


@_builtin(unit="deg", needs="radiation")
def beam_width_deg(fields: Fields) -> Terms:
    """Half-power width of the main lobe, in the plane of scan."""
    cut, peak = fields.cut("radiation"), fields.cut_lobes("radiation")[1][:, 0].copy()
    half = 0.5 ** (10 / cut.db_per_decade)
    index, log_slope = find_crossings(cut.samples, peak, half)
    sine = cut.sine(index)
    width = np.diff(np.degrees(np.arcsin(sine)))

    def spread(shares: Real) -> Real:
        # A crossing moves by the change in its level below the peak, over the pattern's slope.
        radians_a_sample = 1 / np.sqrt(1 - sine**2 + 1e-300) if cut.of_field else np.pi / 2
        slope_db = cut.db_per_decade / math.log(10) * log_slope * cut.steps / radians_a_sample
        moves = np.degrees(np.divide([1, -1], slope_db, np.zeros(sine.shape), where=log_slope != 0))
        return shares * np.column_stack([moves, -moves.sum(1)])

    points = np.column_stack([index, peak])
    return level_terms(width, fields.pattern("radiation"), lambda: cut.directions(points), spread)


@_builtin(unit="dB re 1 wl^2", needs="rcs")
def rcs_peak_db(fields: Fields) -> Terms:
    """Monostatic RCS at the peak of its main (specular) lobe."""
    return _peak(fields, "rcs")


@_builtin(unit="dB re 1 wl^2", needs="rcs")
def rcs_sll_db(fields: Fields) -> Terms:
    """Highest monostatic RCS outside its main lobe."""
    return _side_lobes(fields, "rcs", relative=False)


@_builtin(needs="active_reflection")
def active_vswr(fields: Fields) -> Terms:
    """Worst VSWR of any port, with all driven; 1000 or more where a port returns all its power."""
    solution = fields.solution
    reflection = solution.active_reflection
    size = np.abs(reflection)
    # Past a VSWR of 1000 it rises in proportion, so that a driver still sees which way is better.
    capped = np.minimum(size, 999 / 1001)
    vswr = (1 + capped) / (1 - capped) + 1000 * (size - capped)
    if not hasattr(solution, "active_reflection_gradient"):
        return Terms(vswr)

    def gradient(shares: Real) -> Gradient:
        slope = np.where(size > capped, 1000, 2 / (1 - capped) ** 2)
        return solution.active_reflection_gradient(
            shares * slope * reflection.conj() / (size + 1e-300)
        )

    return Terms(vswr, gradient)
