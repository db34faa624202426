"""Independent answers that the solver is held against; the benchmarks use them too."""

import numpy as np
from scipy.constants import epsilon_0, inch, speed_of_light
from scipy.special import spherical_jn, spherical_yn

from forward_models.fullwave import Rays, plate, solve, sphere

ONE_METRE_HZ = speed_of_light
SPHERE_RADIUS_M, SPHERE_HZ = 0.3, 320e6
PLATE_M, PLATE_HZ = (10.5 * inch, 6 * inch), 2.56e9


def mie_rcs_dbsm(radius_m, frequency_hz, from_back_deg):
    """Bistatic RCS of a conducting sphere, with E in the plane of scattering and across it."""
    k = 2 * np.pi * frequency_hz / speed_of_light
    x, cosine = k * radius_m, -np.cos(np.radians(from_back_deg))
    before, pi_n = np.zeros_like(cosine), np.ones_like(cosine)
    inside = across = 0
    for n in range(1, int(x) + 20):
        j, dj = spherical_jn(n, x), spherical_jn(n, x, True)
        h, dh = j + 1j * spherical_yn(n, x), dj + 1j * spherical_yn(n, x, True)
        a, b = (j + x * dj) / (h + x * dh), j / h
        tau_n = n * cosine * pi_n - (n + 1) * before
        weight = (2 * n + 1) / (n * (n + 1))
        inside = inside + weight * (a * tau_n + b * pi_n)
        across = across + weight * (a * pi_n + b * tau_n)
        before, pi_n = pi_n, ((2 * n + 1) * cosine * pi_n - (n + 1) * before) / n
    return 10 * np.log10(4 * np.pi * np.abs([inside, across]) ** 2 / k**2)


def sphere_errors_db(cells_per_wl):
    """The unknowns, and the mean error against the Mie series in each polarisation."""
    solution = solve(sphere(SPHERE_RADIUS_M, speed_of_light / SPHERE_HZ / cells_per_wl), SPHERE_HZ)
    angle = np.arange(181.0)
    ours = [solution.rcs_dbsm(Rays(angle, 0, p), Rays(0, 0, p)) for p in ("theta", "phi")]
    return solution.unknowns, abs(ours - mie_rcs_dbsm(SPHERE_RADIUS_M, SPHERE_HZ, angle)).mean(1)


def plate_errors_db(cells_per_wl, austin):
    """The unknowns, and the Austin suite's error in V and in H, from its files in `austin`."""
    solution = solve(plate(*PLATE_M, speed_of_light / PLATE_HZ / cells_per_wl), PLATE_HZ)
    errors = []
    for name, polarisation in (("V", "phi"), ("H", "theta")):  # the suite's plate stands upright
        angle, theirs = np.loadtxt(austin / f"ref_rcs.II.A.sx1.f9.{name}.txt").T[2:]
        ours, floor = solution.rcs_dbsm(Rays(angle, 0, polarisation)), theirs.max() - 80
        errors.append(abs(np.maximum(ours, floor) - np.maximum(theirs, floor)).mean())
    return solution.unknowns, np.array(errors)


def plate_over_ground_farads(side_m, height_m, cells=30):
    """Electrostatics: a square of uniformly charged rectangles, and its image."""
    lines = side_m / 2 * np.cos(np.linspace(np.pi, 0, cells + 1))
    offsets = lines - (lines[1:, None] + lines[:-1, None]) / 2
    x, y = offsets[:, None, :, None], offsets[None, :, None, :]

    def potential(z):
        corner = x * np.arcsinh(y / np.hypot(x, z)) + y * np.arcsinh(x / np.hypot(y, z))
        corner -= z * np.arctan2(x * y, z * np.sqrt(x * x + y * y + z * z))
        return np.diff(np.diff(corner, axis=2), axis=3).reshape(cells**2, -1)

    density = np.linalg.solve(potential(0) - potential(2 * height_m), np.ones(cells**2))
    return 4 * np.pi * epsilon_0 * density @ np.outer(*[np.diff(lines)] * 2).ravel()


def lobes_db(angle_deg, level_db, main_lobe_u):
    """The peak of a sampled cut, and its highest level beyond `main_lobe_u`."""
    return level_db.max(), level_db[abs(np.sin(np.radians(angle_deg))) > main_lobe_u].max()


def zhang_against_nec2c(reference, scores_of):
    """For Zhang's two layouts, (ours, nec2c's) by figure. `scores_of` takes the positions."""
    table = np.genfromtxt(reference / "zhang_nec2c.csv", delimiter=",", names=True)
    layouts = {
        "uniform": np.linspace(0, 18.85, 30),
        "published": np.loadtxt(reference / "zhang_published.csv", skiprows=1),
    }
    angle, limit, pairs = 90 - table["phi_deg"], 1.25 * 29 / (30 * 18.85), {}
    for name, x_wl in layouts.items():
        peak, side = lobes_db(angle, table[f"{name}_gain_dbi"], limit)
        rcs_peak, rcs_side = lobes_db(angle, table[f"{name}_rcs_db"], limit / 2)
        theirs = {"directivity_dbi": peak, "sll_db": side - peak}
        theirs |= {"rcs_peak_db": rcs_peak, "rcs_sll_db": rcs_side}
        ours = scores_of(x_wl)
        pairs |= {f"{name} {key}": (ours[key], value) for key, value in theirs.items()}
    return pairs


def over_sphere(order):
    """Theta, phi and solid angle of a rule that is exact for harmonics below 2 `order`."""
    cosine, weight = np.polynomial.legendre.leggauss(order)
    phi = np.arange(2 * order) * 180 / order
    return np.degrees(np.arccos(cosine))[:, None], phi, weight[:, None] * np.pi / order
