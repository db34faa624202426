"""The wire solver beside momwire, on the same segments: python -m benchmarks.wires"""

import warnings

import numpy as np
from momwire import BSplineSolver
from scipy.constants import speed_of_light
from threadpoolctl import threadpool_limits

from benchmarks.measuring import show
from benchmarks.reduced import cpu_seconds
from forward_models._numerics.threads import one_thread
from forward_models.fullwave import Wires, ready_element, solve
from forward_models.fullwave.wires import lengths


def compare(name: str, count: int) -> None:
    element, offsets_m = ready_element(name), np.outer(np.arange(count), [0.65, 0, 0])
    wires = Wires.placed([element] * count, offsets_m)
    corners, length = (
        np.vstack([element.ends_m[:, 0], element.ends_m[-1, 1]]),
        lengths(element.ends_m),
    )
    (port,) = element.ports

    def theirs() -> np.ndarray:
        solver = BSplineSolver(
            wires=[corners + offset for offset in offsets_m],
            n_per_edge_per_wire=[1] * count,
            feeds=[(n, length[:port].sum() + length[port] / 2, 1.0) for n in range(count)],
            feed_model="segment",
            extended_kernel=True,
            wavelength=1.0,
            wire_radius=element.radius_m[0],
            ground_z=0.0 if element.ground else None,
        )
        scaled = 50 * solver.compute_port_solution().y
        return np.linalg.solve(np.eye(count) + scaled, np.eye(count) - scaled)

    def ours() -> np.ndarray:
        return solve(wires, speed_of_light).s_matrix(50)

    our_seconds, their_seconds = cpu_seconds(ours, theirs, rounds=3)
    show(f"{count} of {name}: largest difference in S", abs(ours() - theirs()).max())
    show("  our time for the port matrix, over momwire's", our_seconds / their_seconds)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "a conductor lies")  # about lossy ground
    with one_thread(), threadpool_limits(1):
        compare("dipole", 30)
        compare("helix", 8)
