"""A comparison on two single-thread Dask workers, against the same on one."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

from studies.zhang import build
from synth.analysis.comparison import Comparison, compare
from tests.synth.cluster import started

DRIVERS, SEEDS, BUDGET = ["hybrid", "nsga2", "pso", "ga"], 6, 5_000


def timed(address: str) -> tuple[float, Comparison]:
    """From connecting to the finished tables, on workers that have loaded their kernels."""
    compare(build(), DRIVERS, 4, 300, scheduler=address)
    begun = time.perf_counter()
    comparison = compare(build(), DRIVERS, SEEDS, BUDGET, scheduler=address)
    return time.perf_counter() - begun, comparison


def main() -> None:
    with TemporaryDirectory() as folder, started(Path(folder)) as cluster:
        cluster.grow_to(1)
        one, alone = timed(cluster.address)
        cluster.grow_to(2)
        two, shared = timed(cluster.address)
    same = alone.runs.drop(columns="seconds").equals(shared.runs.drop(columns="seconds"))
    print(f"zhang, {len(DRIVERS)} drivers by {SEEDS} seeds of {BUDGET:,} evaluations")
    print(f"  one worker {one:.1f} s, two workers {two:.1f} s; the same results: {same}")
    print(f"  {one / two:.2f} times as fast (target: at least 1.7)")
    print(f"  the two spent {shared.runs['seconds'].sum() / (2 * two):.0%} of that time searching")


if __name__ == "__main__":
    main()
