"""One layout on the fast model and on the full-wave solver, side by side."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from forward_models import DipoleArray, InputError, Model
from forward_models.fullwave import FullWaveDipoles, MeshArray
from forward_models.fullwave.checks import check_memory
from forward_models.model import traits
from objectives.fields import Fields
from objectives.main_lobe import MainLobe
from objectives.registry import as_objective
from objectives.scoring import score_fields, solve_layout
from synth.analysis.patterns import pattern_table
from synth.files import write_csv
from synth.run.check import full_wave_model, parting

FILES = ("verify.csv", "verify_patterns.csv", "verify.png")

_ANGLES_DEG = np.linspace(-90, 90, 721)
_CURVES = {
    "directivity_dbi": "directivity (dBi)",
    "field_db": "field (dB re 1 V)",
    "rcs_db": "monostatic RCS (dB re 1 λ²)",
}
_PLOTTED_RANGE_DB = 50
_FEW_UNKNOWNS = 1000  # below this, BLAS threads gain little, and double the time on a busy machine


@dataclass(frozen=True, eq=False)
class Verification:
    """One layout's scores and patterns, on the fast model and in full wave."""

    table: pd.DataFrame
    """A row a score: `quantity`, `fast`, `full_wave`, `difference` and `unit`."""
    patterns: pd.DataFrame
    """`angle_deg` in the plane of scan, then each curve with `fast_` and `full_wave_` before it."""
    fields: Fields
    """The full-wave fields, for further objectives."""

    @property
    def scores(self) -> dict[str, float]:
        """The full-wave scores by name."""
        return dict(zip(self.table["quantity"], self.table["full_wave"], strict=True))

    @property
    def warning(self) -> str | None:
        """Names the levels on which the models part by more than 1 dB, if any do."""
        levels = self.table[self.table["unit"].str.startswith("dB")]
        return parting(dict(zip(levels["quantity"], levels["difference"], strict=True)))


def counterpart(model: Model) -> Model:
    """The full-wave model to verify on. A measured coupling is set beside the ideal dipoles'."""
    return full_wave_model(
        replace(model, coupling_ohm=None) if isinstance(model, DipoleArray) else model
    )


def verify(
    layout: Mapping[str, ArrayLike],
    model: Model | None = None,
    out: str | Path | None = None,
    *,
    full_wave: Model | None = None,
    main_lobe_limit: float = MainLobe.limit,
    main_lobe_width_deg: float | None = None,
) -> Verification:
    """Score one layout on its fast model and on the full-wave solver.

    Parameters
    ----------
    layout : mapping of str to array_like
        Columns such as `x_wl`, a value an element. A result's `best` will do.
    model : Model, optional
        The fast model; by default `DipoleArray()`.
    out : str or Path, optional
        A folder for verify.csv, verify_patterns.csv and verify.png.
    full_wave : Model, optional
        The model to check against; by default the one that `model` declares.
    main_lobe_limit : float
        How far the main lobe may reach, as a multiple of the first-null distance of the uniform
        array; 1.25 by default. All beyond is side lobe.
    main_lobe_width_deg : float, optional
        The whole width of the radiated main lobe at broadside, in place of that limit.

    Returns
    -------
    Verification
        Its `table` has both sets of scores, and its `warning` names those over 1 dB apart.
    """
    model, main_lobe = model or DipoleArray(), MainLobe(main_lobe_limit, main_lobe_width_deg)
    full_wave = full_wave or counterpart(model)
    fast, full = (solve_layout(each, layout, main_lobe) for each in (model, full_wave))
    unknowns = []
    if isinstance(full_wave, FullWaveDipoles | MeshArray):
        # The uniform array is solved too, and must not fail once the first is done.
        check_memory(*(unknowns := [*full.solution.unknowns, *full.regular.solution.unknowns]))
    if out is not None:
        _make_folder(Path(out))
    phi_deg = traits(fast.model).scan_phi_deg or 0.0
    with threadpool_limits(1 if max(unknowns, default=0) < _FEW_UNKNOWNS else None, "blas"):
        verification = Verification(_scores(fast, full), _cuts(fast, full, phi_deg), full)
    if out is not None:
        _save(verification, Path(out), phi_deg)
    return verification


def _scores(fast: Fields, full: Fields) -> pd.DataFrame:
    """Those that both models give."""
    of_fast, of_full = score_fields(fast), score_fields(full)
    scores = pd.DataFrame({"fast": of_fast, "full_wave": of_full})
    table = scores.loc[[name for name in of_fast if name in of_full]]
    table = table.rename_axis("quantity").reset_index()
    table["difference"] = table["full_wave"] - table["fast"]
    table["unit"] = [as_objective(name).unit for name in table["quantity"]]
    return table


def _cuts(fast: Fields, full: Fields, phi_deg: float) -> pd.DataFrame:
    cuts = [
        pattern_table(each.model, each.solution, _ANGLES_DEG, phi_deg)
        .set_index("angle_deg")
        .add_prefix(prefix)
        for prefix, each in (("fast_", fast), ("full_wave_", full))
    ]
    return pd.concat(cuts, axis=1).reset_index()


def _make_folder(out: Path) -> None:
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {out}: {error.strerror}.") from error


def _save(verification: Verification, out: Path, phi_deg: float) -> None:
    from synth.plots.style import OURS, PUBLISHED, new_figure, save_figure  # slow to import

    patterns = verification.patterns
    write_csv(out / FILES[0], verification.table)
    write_csv(out / FILES[1], patterns)
    drawn = [name for name in _CURVES if f"full_wave_{name}" in patterns]
    if "directivity_dbi" in drawn:
        drawn.remove("field_db")  # the same curve
    if not drawn:
        return
    figure, axes = new_figure(len(drawn), sharex=True)
    for each, name in zip(axes, drawn, strict=True):
        each.plot(
            patterns["angle_deg"], patterns[f"full_wave_{name}"], OURS, lw=1.2, label="full wave"
        )
        if f"fast_{name}" in patterns:
            each.plot(
                patterns["angle_deg"],
                patterns[f"fast_{name}"],
                PUBLISHED,
                lw=0.9,
                ls="--",
                label="fast model",
            )
        top = patterns.filter(like=name).max(axis=None)
        each.set(ylabel=_CURVES[name], xlim=(-90, 90), ylim=(top - _PLOTTED_RANGE_DB, top + 3))
    axes[0].legend(loc="upper right")
    axes[-1].set_xlabel(f"angle from broadside (deg), at φ = {phi_deg:.4g}°")
    save_figure(figure, out / FILES[2])
