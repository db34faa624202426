"""Speed and memory of the full-wave solver: against nec2c, and its fill against LAPACK."""

import multiprocessing
import resource
import shutil
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import psutil

from forward_models import DipoleArray
from forward_models.dipoles.nec import nec_deck
from forward_models.fullwave import (
    Mesh,
    Rays,
    plate,
    probe_fed_patch,
    reporting_to,
    solve,
    sphere,
    strip_dipole,
)
from studies.reproduce.wang import PATCH, PATCH_HZ
from studies.zhang import PUBLISHED
from synth.analysis.verification import verify
from tests.forward_models.fullwave.references import ONE_METRE_HZ
from tests.forward_models.nec_runs import nec2c_output

REPEAT = 3


def dipoles() -> Mesh:
    offsets_m = np.outer(0.6 * np.arange(130), (1, 0, 0))
    return Mesh.placed([strip_dipole(0.5, 0.005, 0.05)] * len(offsets_m), offsets_m)


BODIES: dict[str, Callable[[], tuple[Mesh, float]]] = {
    "sphere": lambda: (sphere(0.83, 0.1), ONE_METRE_HZ),
    "plate": lambda: (plate(3, 3, 0.1), ONE_METRE_HZ),
    "dipoles": lambda: (dipoles(), ONE_METRE_HZ),
    "patch": lambda: (probe_fed_patch(**PATCH, edge_m=0.0034), PATCH_HZ),
}


def against_nec2c() -> None:
    """Each side gives the directivity and the monostatic RCS; `verify` also scores both models."""
    with tempfile.TemporaryDirectory() as folder:
        decks = [Path(folder, "radiation.nec"), Path(folder, "rcs.nec")]
        for deck, rcs in zip(decks, (False, True), strict=True):
            deck.write_text(nec_deck(DipoleArray(), PUBLISHED, rcs=rcs))
        rivals = lambda: verify(PUBLISHED), lambda: [nec2c_output(deck) for deck in decks]
        # By turns, so that both meet the same machine. The first turn compiles.
        turns = [[timeit.timeit(work, number=1) for work in rivals] for _ in range(8)]
    ours, peer = np.min(turns, axis=0)
    print(f"30 dipoles, 721 angles: verify {ours:.2f} s, nec2c {peer:.2f} s")
    print(f"  {ours / peer:.2f} of nec2c's time (target: at most 1)")


def one_solve(body: str) -> tuple[int, float, float, int, int]:
    """Unknowns, seconds to fill and to factor, and the process's bytes before and at its peak."""
    mesh, frequency_hz = BODIES[body]()
    solve(plate(0.5, 0.5, 0.1), ONE_METRE_HZ).scattered(Rays(0))  # loads the kernels
    before, clock = psutil.Process().memory_info().rss, {}
    with reporting_to(lambda stage, done: clock.setdefault(stage, []).append(time.perf_counter())):
        solution = solve(mesh, frequency_hz)
    solution.scattered(Rays(np.linspace(-90, 90, 721)))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    (start, *_), (filled, factored) = clock.values()
    return solution.unknowns, filled - start, factored - filled, before, peak


def fill_and_memory() -> None:
    print("About 3,000 unknowns, then 721 monostatic angles")
    print(
        "  (targets: fill at most 2 times the factorisation, memory at most 2.5 times the matrix)"
    )
    spawn = multiprocessing.get_context("spawn")
    # A process for each solve, since the peak of a process's memory cannot be reset.
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
        for body in BODIES:
            runs = list(pool.map(one_solve, [body] * REPEAT))
            unknowns, fill, factor, before, peak = np.min(runs, axis=0)
            matrix = 16 * unknowns**2
            print(
                f"  {body:8}{unknowns:5.0f} unknowns: fill {fill:.2f} s, factorisation "
                f"{factor:.2f} s, ratio {fill / factor:.2f}; memory {(peak - before) / matrix:.2f} "
                f"times the matrix, on top of {before / 1e6:.0f} MB of Python and libraries"
            )


def main() -> None:
    fill_and_memory()
    if shutil.which("nec2c"):
        against_nec2c()
    else:
        print("nec2c is not installed, so verify has no peer.")


if __name__ == "__main__":
    main()
