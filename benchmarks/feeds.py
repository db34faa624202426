"""Speed of the series feed: against a scikit-rf circuit, and against the number of elements."""

import timeit
from collections.abc import Callable
from functools import partial

import numpy as np

from forward_models.feeds import FedDipoles, ParallelFeed, SeriesFeed
from forward_models.feeds.preset import METHODS
from tests.forward_models.feeds.circuits import jenn_matrix, rcs_field

ANGLES = np.linspace(-90, 90, 361)


def best_seconds(work: Callable[[], object], repeat: int) -> float:
    work()  # compiles
    return min(timeit.repeat(work, number=1, repeat=repeat))


def ours(model: type, **settings: object) -> np.ndarray:
    """From the settings to the levels, so building and checking the model count too."""
    return model(scan_deg=45, **settings).solve({}).rcs.level_db(ANGLES)[0]


def circuit() -> np.ndarray:
    return rcs_field(jenn_matrix(50, 45, 45), ANGLES)


def main() -> None:
    gap = np.abs(10 ** (ours(SeriesFeed) / 20) - np.abs(circuit())).max()
    peer, exact = best_seconds(circuit, 5), best_seconds(partial(ours, SeriesFeed), 1000)
    print(f"50 elements, 361 angles; the two fields differ by {gap:.0e} wavelengths at most")
    print(f"  scikit-rf {peer * 1e3:.0f} ms, exact {exact * 1e3:.3f} ms")
    print(f"  {peer / exact:.0f} times as fast (target: at least 300)")
    print("Milliseconds at 50, 500 and 5000 elements (target: at most about 10 times a step)")
    for model in (SeriesFeed, ParallelFeed):
        for method in METHODS:
            ms = [
                1e3 * best_seconds(partial(ours, model, elements=n, method=method), 20_000 // n)
                for n in (50, 500, 5000)
            ]
            print(
                f"  {model.__name__:12} {method:5} {ms[0]:7.2f} {ms[1]:7.2f} {ms[2]:7.2f}"
                f"   steps of {ms[1] / ms[0]:.1f} and {ms[2] / ms[1]:.1f}"
            )
    for method in METHODS:
        seconds = best_seconds(partial(ours, FedDipoles, method=method), 100)
        print(f"FedDipoles, 30 elements, {method}: {seconds * 1e3:.2f} ms")


if __name__ == "__main__":
    main()
