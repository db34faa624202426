"""Where each model of a dipole's current holds, to about 1 dB."""

import numpy as np

from forward_models.dipoles.shapes import Shapes
from forward_models.excitation import DrivenLayout
from forward_models.model import Complex, Real

TRUSTED_WL = 1.5

_SINUSOID_WL = 0.47, 0.55
_SINUSOID_OHM, _SINUSOID_SPREAD_OHM = 35 + 35j, 65.0
_SINUSOID_RADIUS_WL, _THIN_WL = 0.012, 0.03
_CLOSE_WL, _ALONGSIDE_WL = 0.25, 0.05
_SEES_LOADS = frozenset({"rcs", "bistatic", "available_power_w"})


def sinusoidal_doubts(
    layout: DrivenLayout,
    length_wl: Real,
    radius_wl: float,
    load_ohm: Complex,
    needs: frozenset[str],
) -> list[str]:
    """`needs` holds "feed" where a network, not a load, is on the ports."""
    shortest, longest = _SINUSOID_WL
    far_load = np.abs(load_ohm - _SINUSOID_OHM).max() > _SINUSOID_SPREAD_OHM
    cases = {
        f"dipoles under {shortest} or over {longest} wavelengths long at the frequency solved": (
            length_wl.min() < shortest - 1e-9 or length_wl.max() > longest + 1e-9
        ),
        "loads over about 90 ohm, or capacitive ones": (
            far_load and "feed" not in needs and bool(needs & _SEES_LOADS)
        ),
        "RCS or gain behind a feed, which may leave a port open": (
            "feed" in needs and bool(needs & _SEES_LOADS)
        ),
        "parasitic elements": not np.all(layout.designs.get("driven", 1)),
        f"dipoles within {_CLOSE_WL} wavelengths of each other or of their images": (
            _closest_wl(layout, length_wl, _ALONGSIDE_WL) < _CLOSE_WL - 1e-9
        ),
        f"a radius over {_SINUSOID_RADIUS_WL} wavelengths": radius_wl > _SINUSOID_RADIUS_WL,
    }
    return [
        f"One current shape a dipole (modes=1) does not hold for {case}: levels may be wrong by "
        'many dB, and a search will exploit that. Use modes="auto".'
        for case, met in cases.items()
        if met
    ]


def shaped_doubts(layout: DrivenLayout, length_wl: Real, shapes: Shapes) -> list[str]:
    doubts = []
    if len(shapes) < shapes.needed:
        doubts.append(
            f"These dipoles need {shapes.needed} current shapes each, but modes is {len(shapes)}. "
            'Use modes="auto".'
        )
    if length_wl.max() > TRUSTED_WL + 1e-9 or shapes.radius_wl > _THIN_WL:
        doubts.append(
            f"DipoleArray holds for wires up to {TRUSTED_WL} wavelengths long and {_THIN_WL} in "
            "radius, at the frequency solved. Beyond that, use FullWaveDipoles."
        )
    if _closest_wl(layout, length_wl, 0) < 4 * shapes.radius_wl:
        doubts.append(
            "Wires within four radii of each other or of their images crowd their currents to one "
            "side, which a thin-wire model leaves out. Keep them further apart, or thinner."
        )
    return doubts


def _closest_wl(layout: DrivenLayout, length_wl: Real, alongside_wl: float) -> float:
    """The least distance between wires, images among them, that run this far alongside."""
    least = np.inf if layout.height_wl is None else 2 * layout.height_wl.min()
    for x, y, z, length in zip(layout.x_wl, layout.y_wl, layout.z_wl, length_wl, strict=True):
        beside = (length[:, None] + length) / 2 - abs(y[:, None] - y) > alongside_wl
        apart = np.hypot(x[:, None] - x, z[:, None] - z)
        least = apart.min(where=np.triu(beside, 1), initial=least)
    return least
