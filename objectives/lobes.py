"""A pattern's lobes, and which of them are the beam."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from forward_models.directions import Directions
from forward_models.model import Real
from forward_models.pattern import FLOOR_DB
from objectives.main_lobe import LobeLimit

_ROUNDING = 1e-6  # a point on the main lobe's limit is side lobe


@dataclass(frozen=True, eq=False)
class Lobes:
    """(designs, K): the main peak first, then the candidates for the highest side lobe."""

    level_db: Real
    directions: Callable[[], tuple[Real, ...]]
    """u and v, and w too where they may be behind."""

    @property
    def vectors(self) -> Real:
        """(3, designs, K)."""
        return Directions.at(*self.directions()).vectors

    def led_by(self, main: np.ndarray, beam: np.ndarray) -> "Lobes":
        """With lobe `main` of each design as its main peak, and no side lobe where `beam` is."""
        rows = np.arange(len(main))

        def led(first: Real, rest: Real) -> Real:
            return np.column_stack([first[rows, main], rest])

        level = led(self.level_db, np.where(beam, FLOOR_DB, self.level_db))
        return Lobes(level, lambda: tuple(led(each, each) for each in self.directions()))


def shaped_lobes(pencil: Lobes, aim: Real, limit: LobeLimit | None = None) -> Lobes:
    """The true maximum leads. Within `limit`, other maxima are ripple and not side lobes."""
    beam = np.broadcast_to(np.arange(pencil.level_db.shape[1]) == 0, pencil.level_db.shape)
    if limit is not None:
        beam = limit.share(*(pencil.vectors - aim[:, None, None])) < 1 - _ROUNDING
    return pencil.led_by(pencil.level_db.argmax(1), beam)


def difference_lobes(pencil: Lobes, aim: Real, limit: LobeLimit) -> Lobes:
    """The lower of the two lobes about `aim` leads, so that nothing is gained by unbalancing them.

    One is the pencil beam's main peak, and the other is the highest point on the far side.
    """
    offset = pencil.vectors - aim[:, None, None]
    share = limit.share(*offset)
    far_side = ((offset * offset[..., :1])[:2].sum(0) < 0) & (share < 1 + _ROUNDING)
    second = np.where(far_side, pencil.level_db, -np.inf).argmax(1)
    column = np.arange(share.shape[1])
    return pencil.led_by(
        second, (column == 0) | (column == second[:, None]) & (share < 1 - _ROUNDING)
    )
