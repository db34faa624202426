"""Optimal weights against a plain cvxpy script, stepped hardware, and a wide scan.

Run it with any of: speed, large, steps, cone. With none, it does them all.
"""

import sys
import time
from collections.abc import Callable

import numpy as np

from benchmarks.measuring import peak_mib, show
from forward_models import ArrayFactor
from studies import wide_scan
from synth import Amplitude, Attenuators, FixedLayout, Phase, PhaseShifters, Study


def grid(columns: int, rows: int = 1) -> dict[str, np.ndarray]:
    x, y = np.reshape(np.meshgrid(0.5 * np.arange(columns), 0.5 * np.arange(rows)), (2, -1))
    return {"x_wl": x} | ({"y_wl": y} if rows > 1 else {})


def ours(layout: dict[str, np.ndarray], width_deg: float, phases: bool) -> float:
    count = len(layout["x_wl"])
    variables = [FixedLayout(layout), Amplitude(count, low=0), *[Phase(count)] * phases]
    return Study(ArrayFactor(), variables, ["sll_db"], main_lobe_width_deg=width_deg).run().fitness


def script(layout: dict[str, np.ndarray], width_deg: float, phases: bool) -> float:
    """What an engineer would write. Its grid has 16 points a lobe on a line, and 4 in a plane."""
    import cvxpy as cp

    x, edge = layout["x_wl"], np.sin(np.radians(width_deg / 2))
    if "y_wl" in layout:
        u, v = np.reshape(np.meshgrid(*[np.linspace(-1, 1, int(8 * np.ptp(x)) + 1)] * 2), (2, -1))
        ring = edge * np.exp(2j * np.pi * np.arange(64) / 64)
        side = np.r_[(u + 1j * v)[(np.hypot(u, v) >= edge) & (np.hypot(u, v) <= 1)], ring]
    else:
        side = np.outer([-1, 1], np.linspace(edge, 1, int(16 * np.ptp(x)))).ravel()
    turns = np.outer(side.real, x) + np.outer(side.imag, layout.get("y_wl", 0 * x))
    w = cp.Variable(len(x), complex=phases, nonneg=not phases)
    highest = cp.max(cp.abs(np.exp(2j * np.pi * turns) @ w))
    return 20 * np.log10(cp.Problem(cp.Minimize(highest), [cp.sum(w) == 1]).solve(cp.CLARABEL))


def timed(work: Callable[..., float], *arguments: object) -> tuple[float, float]:
    started = time.process_time()
    return work(*arguments), time.process_time() - started


def speed() -> None:
    cases = [
        ("32 amplitudes", (grid(32), 10, False), 7, 1),
        ("32 complex weights", (grid(32), 10, True), 7, 1),
        ("256 amplitudes in a line", (grid(256), 1.3, False), 1, 3),
        ("16 x 16 amplitudes", (grid(16, 16), 20, False), 1, 3),
    ]
    ours(grid(4, 4), 80, False), ours(grid(8), 40, False), script(grid(8), 40, False)  # compiles
    for name, case, rounds, target in cases:
        laps = [[timed(work, *case) for work in (ours, script)] for _ in range(rounds)]
        (level, seconds), (its_level, its_seconds) = np.median(laps, axis=0)
        print(f"{name}: {level:.2f} dB in {seconds:.2f} s; on its grid, cvxpy has {its_level:.2f}")
        show("  times as fast as cvxpy, in CPU time", its_seconds / seconds, target)


def large() -> None:
    for name, layout, width in (("a line", "1024", 0.33), ("32 x 32", "32, 32", 10)):
        code = (
            "from benchmarks.weights import grid, ours, timed\n"
            f"print('1,024 amplitudes in {name}: %.2f dB in %.0f s of CPU' % "
            f"timed(ours, grid({layout}), {width}, False))"
        )
        show("  peak memory (MiB)", peak_mib(code), at_most=2048)


def steps() -> None:
    variables = [FixedLayout(grid(32)), Attenuators(32, 0.5), PhaseShifters(32, 4)]
    study = Study(ArrayFactor(scan_deg=20), variables, ["sll_db"], main_lobe_width_deg=11.088)
    levels = [study.run(seed=seed).fitness for seed in range(1, 4)]
    show("4 bits and 0.5 dB steps, median of 3 seeds (dB)", np.median(levels), at_most=-28)
    show("  the worst of them", max(levels), at_most=-28)


def cone() -> None:
    """The check is plain NumPy, at 360 scans on the cone's rim and a grid of 801 by 801."""
    result = (study := wide_scan.build()).run()
    x, y = result.best["x_wl"].to_numpy(), result.best["y_wl"].to_numpy()
    u, limit, worst = np.linspace(-1, 1, 801), study.fields().lobe_limit("radiation"), 0.0
    for scan in np.sin(np.radians(50)) * np.exp(1j * np.radians(np.arange(0.37, 360))):
        along, across = u - scan.real, u - scan.imag
        level = abs(
            np.exp(2j * np.pi * np.outer(along, x)) @ np.exp(2j * np.pi * np.outer(y, across))
        )
        side = (np.hypot(u[:, None], u) <= 1) & (limit.share(along[:, None], across) >= 1)
        worst = max(worst, level[side].max() / len(x))
    show("wide-scan (dB)", result.fitness, at_most=-12.7)
    show("  a dense check differs by", abs(20 * np.log10(worst) - result.fitness), at_most=0.2)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("speed", "large", "steps", "cone"):
        {"speed": speed, "large": large, "steps": steps, "cone": cone}[part]()
