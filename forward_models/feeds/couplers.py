"""What sets a series feed apart from a parallel one: its tree, its couplers and its sources."""

from dataclasses import dataclass

import numpy as np

from forward_models.errors import InputError, check_count, check_range
from forward_models.feeds.network import Echoes
from forward_models.feeds.tree import Tree, parallel_tree, power_below, series_tree
from forward_models.model import Complex, Real


@dataclass(frozen=True, eq=False)
class Couplers:
    """Each is (designs, couplers, ...), as in `Network`."""

    mixing: Complex
    load: Complex
    arm_reflection: Complex


@dataclass(frozen=True)
class Series:
    """Directional couplers [[jc, t], [t, jc]] along a main line, which ends in a load."""

    end_load_share: float = 0.0

    tree = staticmethod(series_tree)
    squints = True

    def __post_init__(self) -> None:
        check_range("end_load_share", self.end_load_share)
        if self.end_load_share < 0:
            raise InputError(
                f"With end_load_share = {self.end_load_share:g} the taper takes more power than "
                f"enters the line, so it needs a coupling above 1. Give a share of 0 or more."
            )
        if self.end_load_share >= 1:
            raise InputError(
                f"end_load_share = {self.end_load_share:g} leaves the elements no power. "
                f"Give a fraction below 1, such as 0.05."
            )

    def couplers(self, tree: Tree, power: Real, load: Complex, at_input: Complex) -> Couplers:
        below = power_below(tree.branches, power)
        spare = (
            self.end_load_share / (1 - self.end_load_share) * below[:, power.shape[1] + tree.head]
        )
        tapped, onward = below[:, tree.branches[:, 0]], below[:, tree.branches[:, 1]] + spare
        c, t = _split(tapped, onward, when_idle=0.0)
        arm = np.zeros(load.shape, complex)
        arm[:, -1] = at_input
        return Couplers(_matrices(1j * c, t, t, 1j * c), load, arm)

    def sources(self, echoes: Echoes) -> dict[str, Complex]:
        """A load gets t w1 from its own element and jc w2 from those beyond: square the sum.

        The cross term is the forward and the backward wave, which reciprocity makes equal. The
        last term, down the main line into an earlier load and back, is not in the papers.
        """
        shares = {
            "forward": (0, 0.5, 0),
            "backward": (0, 0.5, 0),
            "self": (1, 0, 0),
            "main_line": (0, 0, 1),
        }
        sources = {name: echoes.load * share for name, share in shares.items()}
        return sources | {"input_load": echoes.arm}


@dataclass(frozen=True)
class Parallel:
    """Hybrids [[c, t], [t, -c]]: the sum goes on toward the input, the difference to a load."""

    r_sum: complex = 0.0
    levels: int | None = None

    tree = staticmethod(parallel_tree)
    squints = False

    def __post_init__(self) -> None:
        if self.levels is not None:
            check_count("levels", self.levels, low=0)

    def couplers(self, tree: Tree, power: Real, load: Complex, at_input: Complex) -> Couplers:
        below = power_below(tree.branches, power)
        first, second = below[:, tree.branches[:, 0]], below[:, tree.branches[:, 1]]
        c, t = _split(first + tree.ends, second, when_idle=0.5)
        traced = tree.level <= (np.inf if self.levels is None else self.levels)
        reflects = traced & ~tree.ends
        arm = np.tile(reflects * complex(self.r_sum), (len(load), 1))
        arm[:, -1] = traced[-1] * at_input
        return Couplers(_matrices(c, t, t, -c), reflects * load, arm)

    def sources(self, echoes: Echoes) -> dict[str, Complex]:
        """Each level's difference loads and sum arms together, and then the input."""
        level = echoes.tree.level[:, None]
        is_input = level == level[-1]
        inner = echoes.load + echoes.arm * ~is_input
        last = level.max() if self.levels is None else min(self.levels, level.max())
        sources = {f"level_{k}": inner * (level == k) for k in range(1, last + 1)}
        return sources | ({"input_load": echoes.arm * is_input} if last == level.max() else {})


def _split(first: Real, second: Real, when_idle: float) -> tuple[Real, Real]:
    """c and t that share power as `first` to `second`; c^2 is `when_idle` if both are 0."""
    idle = first + second == 0
    first, second = first + idle * when_idle, second + idle * (1 - when_idle)
    return np.sqrt(first / (first + second)), np.sqrt(second / (first + second))


def _matrices(*entries: np.ndarray) -> Complex:
    return np.stack(entries, -1, dtype=complex).reshape(*entries[0].shape, 2, 2)
