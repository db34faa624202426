"""How the couplers of a feed are joined.

A series feed and a parallel feed are both binary trees of four-port couplers: each coupler joins
two branches, passes their sum toward the input and sends the rest to its load. In a series feed
the branches are one element and the rest of the line; in a parallel feed, two halves.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from forward_models._numerics.compiling import kernel
from forward_models.model import Real

Index = NDArray[np.int64]

END = -1
"""The branch beyond the last coupler of a series line, or the one that an odd branch out lacks."""


@dataclass(frozen=True, eq=False)
class Tree:
    """Nodes 0 to N - 1 are the elements, and node N + m is coupler m. The last is at the input."""

    branches: Index
    """(couplers, 2): the two nodes that each joins, which always come before it."""
    entry: Index
    """The element whose entry in a column holds this coupler's load and the line that feeds it."""
    level: Index
    """In a parallel feed, 1 next to the elements and counting up. In a series feed, 1."""
    head: Index
    """The first coupler of the series line that this one is on."""
    has_line: NDArray[np.bool_]

    @property
    def ends(self) -> NDArray[np.bool_]:
        return self.branches[:, 1] == END


@lru_cache(maxsize=32)
def series_tree(rows: int, columns: int) -> Tree:
    """A line along each row, and one more that feeds the rows."""
    couplers: list[tuple[int, ...]] = []

    def line(taps: list[int], entries: range) -> int:
        rest, head = END, len(couplers) + len(taps) - 1
        for k in reversed(range(len(taps))):
            couplers.append((taps[k], rest, entries[k], 1, head, k > 0))
            rest = rows * columns + len(couplers) - 1
        return rest

    in_rows = [range(row * columns, (row + 1) * columns) for row in range(rows)]
    heads = [line(list(elements), elements) for elements in in_rows]
    if rows > 1:
        line(heads, range(0, rows * columns, columns))
    return _tree(couplers)


@lru_cache(maxsize=32)
def parallel_tree(rows: int, columns: int) -> Tree:
    """Neighbours are paired, level by level: along each row, and then across the rows.

    An odd branch out passes its level on a plain line, so that all paths are equally long.
    """
    couplers: list[tuple[int, ...]] = []
    first = list(range(rows * columns))  # the first element below each node
    levels = [0] * len(first)

    def join(nodes: list[int]) -> int:
        while len(nodes) > 1 or (not couplers and rows == 1):
            pairs, nodes = zip(nodes[::2], [*nodes[1::2], END], strict=False), []
            for a, b in pairs:
                nodes.append(len(first))
                first.append(first[a])
                levels.append(levels[a] + 1)
                couplers.append((a, b, first[a if b == END else b], levels[-1], len(couplers), 1))
        return nodes[0]

    join([join(list(range(row * columns, (row + 1) * columns))) for row in range(rows)])
    couplers[-1] = (*couplers[-1][:-1], 0)
    return _tree(couplers)


def _tree(couplers: list[tuple[int, ...]]) -> Tree:
    table = np.array(couplers, np.int64)
    return Tree(table[:, :2].copy(), table[:, 2], table[:, 3], table[:, 4], table[:, 5] > 0)


@kernel
def power_below(branches: Index, power: Real) -> Real:
    """(designs, nodes + 1): the power of the elements below each node; at END, none."""
    count = power.shape[1]
    total = np.zeros((len(power), count + len(branches) + 1))
    for p in range(len(power)):
        for n in range(count):
            total[p, n] = power[p, n]
        for m in range(len(branches)):
            total[p, count + m] = total[p, branches[m, 0]] + total[p, branches[m, 1]]
    return total


@kernel
def path_length(branches: Index, line: Real, count: int) -> Real:
    """(designs, count): the sum of the couplers' `line`s from the input to each element."""
    total = np.zeros((len(line), count + len(branches) + 1))
    for p in range(len(line)):
        for m in range(len(branches) - 1, -1, -1):
            total[p, branches[m, 0]] = total[p, branches[m, 1]] = total[p, count + m] + line[p, m]
    return total[:, :count]
