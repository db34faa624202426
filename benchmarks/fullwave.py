"""Accuracy of the full-wave solver, on meshes too large for the tests.

python -m benchmarks.fullwave [PART ...]
"""

import shutil
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from forward_models.fullwave import (
    FullWaveDipoles,
    Rays,
    probe_fed_patch,
    scattering_modes,
    solve,
)
from objectives.scoring import score
from studies import lu_helix, lu_slots
from studies.reproduce import lu_fullwave, wang
from tests.forward_models.fullwave import references
from tests.forward_models.nec_runs import antenna_mode_db

REFERENCE = Path(__file__).resolve().parents[1] / "tests" / "reference"
AUSTIN = Path(__file__).resolve().parents[2] / "shared" / "reference" / "austin"


def sphere() -> None:
    print("Sphere against the Mie series, mean dB (target: under 0.3, and falling)")
    for cells in (6, 10, 15, 20):
        unknowns, (e, h) = references.sphere_errors_db(cells)
        print(f"  1/{cells} wavelength, {unknowns} unknowns: E plane {e:.4f}, H plane {h:.4f}")


def plate() -> None:
    print("Plate against the Austin suite, by its measure (target: under 1 dB, and falling)")
    for cells in (6, 10, 15, 20):
        unknowns, (v, h) = references.plate_errors_db(cells, AUSTIN)
        print(f"  1/{cells} wavelength, {unknowns} unknowns: V {v:.3f}, H {h:.3f}")


def zhang() -> None:
    print("Zhang's layouts against nec2c (target: within 0.5 dB)")
    pairs = references.zhang_against_nec2c(
        REFERENCE, lambda x_wl: score(FullWaveDipoles(), {"x_wl": x_wl})
    )
    for name, (ours, theirs) in pairs.items():
        print(f"  {name:26}{ours:7.2f}{theirs:7.2f}{ours - theirs:+7.2f}")


def laws() -> None:
    print("Relative errors on Wang's patch and on 8 dipoles (target: rounding)")
    bodies = {
        "patch": (probe_fed_patch(**wang.PATCH, edge_m=0.01), wang.PATCH_HZ),
        "dipoles": (
            FullWaveDipoles().solve({"x_wl": np.arange(8) / 2}).meshes[0],
            references.ONE_METRE_HZ,
        ),
    }
    seen, lit = (Rays(*each) for each in np.random.default_rng(1).uniform(-180, 180, (2, 3, 50)))
    theta, phi, solid_angle = references.over_sphere(32)
    for name, (mesh, frequency_hz) in bodies.items():
        solution, loads = solve(mesh, frequency_hz), np.linspace(200, 30j, len(mesh.ports))
        loaded = replace(mesh, ports=(), loads=list(zip(mesh.ports, loads, strict=True)))
        direct = solve(loaded, frequency_hz).scattered(seen, lit)
        first, second = (
            scattering_modes(solution, seen, lit, load_ohm=loads, method=way)
            for way in ("reradiation", "open-short")
        )
        matched = scattering_modes(solution, seen, lit, load_ohm=50)
        radiated = np.sum(10 ** (solution.gain_dbi(theta, phi) / 10) * solid_angle)
        for law, (found, expected) in {
            "sum of modes against direct loading": (first.total, direct),
            "the two ways": (first.antenna, second.antenna),
            "matched load": (matched.total, matched.structural),
            "reciprocity": (solution.scattered(lit, seen, loads), direct),
            "power balance": (radiated, 4 * np.pi),
        }.items():
            print(f"  {name}, {law}: {np.abs(found - expected).max() / np.abs(expected).max():.0e}")


def patch() -> None:
    print("Wang's patch (target: resonance near 3.2 GHz)")
    for edge_m in (0.01, 0.006, 0.004):
        mesh = probe_fed_patch(**wang.PATCH, edge_m=edge_m)
        solution = solve(mesh, wang.PATCH_HZ)
        ohm = solution.impedance_ohm[0, 0]
        print(
            f"  {edge_m * 1e3:g} mm, {solution.unknowns} unknowns: "
            f"{wang.resonance_hz(mesh, ohm) / 1e9:.3f} GHz; at 3.2 GHz, {ohm:.1f} ohm"
        )


def mirror() -> None:
    print("Antenna-mode peaks of Wang's 8 dipoles by nec2c, to set beside `synth reproduce wang`")
    with tempfile.TemporaryDirectory() as folder:
        for incident in (0, 30, 45):
            level = antenna_mode_db(Path(folder), np.arange(8) / 2, incident, 1801)
            angle, dbsm = level.argmax() / 10 - 90, level.max() + 20 * np.log10(0.3)
            print(f"  lit from {incident} deg: {dbsm:.2f} dBsm at {angle:.1f} deg")


def lu() -> None:
    print("Lu's arrays (target: grating lobes within 1.5 degrees of the factor's)")
    layouts = (study.build().run().best["x_wl"] for study in (lu_slots, lu_helix))
    with tempfile.TemporaryDirectory() as folder:
        print(lu_fullwave.full_wave_rows(Path(folder), *layouts).round(2).to_string(index=False))


def assumptions() -> None:
    print("Lu's uniform arrays: each grating lobe's offset from the factor's, and the peak level")

    def show(case: str, x_wl: np.ndarray, level_db: np.ndarray) -> None:
        lobes = lu_fullwave.grating_lobes_deg(x_wl, level_db)
        offsets = ", ".join(f"{found - predicted:+.2f}" for predicted, found in lobes)
        print(f"  {case}: {offsets} deg; {level_db.max():.1f} dB")

    x_wl = np.linspace(0, 8.1336, 12)
    for edge_m in (0.0056, 0.004):
        show(f"slots VV, {edge_m * 1e3:g} mm", x_wl, lu_fullwave.slot_levels_dbsm(x_wl, edge_m)[0])
    x_wl = np.linspace(0, 4.55, 8)
    for changes in ({}, {"edge_m": 1 / 11}, {"turns": 2}, {"turns": 4}, {"turns": 5}):
        for name, level in zip(
            ("VV", "HH"), lu_fullwave.helix_levels_db(x_wl, **changes), strict=True
        ):
            show(f"helices {name} {changes or ''}", x_wl, level)


PARTS = sphere, plate, zhang, laws, patch, mirror, lu, assumptions


def main(wanted: list[str]) -> None:
    parts = {part.__name__: part for part in PARTS}
    if not parts.keys() >= set(wanted):
        sys.exit(f"The parts are: {', '.join(parts)}.")
    for name in wanted or parts:
        if name == "plate" and not AUSTIN.is_dir():
            print(f"Skipping {name}: the reference data is not beside this checkout.")
        elif name == "mirror" and not shutil.which("nec2c"):
            print(f"Skipping {name}: nec2c is not installed.")
        else:
            parts[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
