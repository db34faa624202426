"""NEC-2, through PyNEC, on a line of half-wave dipoles: a check that shares no code with ours."""

import numpy as np
from PyNEC import nec_context
from scipy.signal import argrelmin

ANGLES_DEG = np.linspace(-90, 90, 1801)


def _wires(x_wl):
    """Wires along z, so that the cut is theta = 90 and broadside is phi = 90."""
    nec = nec_context()
    for tag, x in enumerate(x_wl, 1):
        nec.get_geometry().wire(tag, 11, x, 0, -0.25, x, 0, 0.25, 0.005, 1, 1)
    nec.geometry_complete(0)
    nec.set_extended_thin_wire_kernel(True)
    nec.fr_card(0, 1, 299.8, 0)
    return nec


def gain_dbi(x_wl):
    nec = _wires(x_wl)
    for tag in range(1, len(x_wl) + 1):
        nec.ex_card(0, tag, 6, 0, 1, 0, 0, 0, 0, 0)
    nec.rp_card(0, 1, len(ANGLES_DEG), 0, 0, 0, 0, 90, 180, 0, -0.1, 0, 0)
    return nec.get_radiation_pattern(0).get_gain().ravel()


def rcs_db(x_wl, angles_deg):
    """Monostatic, with 50 ohm loads, in square wavelengths."""
    nec = _wires(x_wl)
    for tag in range(1, len(x_wl) + 1):
        nec.ld_card(4, tag, 6, 6, 50, 0, 0)
    for phi in 90 - np.asarray(angles_deg):
        nec.ex_card(1, 1, 1, 0, 90, phi, 0, 0, 0, 0)
        nec.rp_card(0, 1, 1, 0, 0, 0, 0, 90, phi, 0, 0, 0, 0)
    return np.array(
        [nec.get_radiation_pattern(k).get_gain().item() for k in range(len(angles_deg))]
    )


def side_lobe_db(level_db, angles_deg, reach):
    """The highest level past the first minima, or past `reach` in the sine."""
    minima = angles_deg[argrelmin(level_db)]
    limit = np.degrees(np.arcsin(reach))
    low, high = max(minima[minima < 0].max(), -limit), min(minima[minima > 0].min(), limit)
    outside = level_db[(angles_deg <= low) | (angles_deg >= high)]
    return max(outside.max(), *np.interp([low, high], angles_deg, level_db))


def zhang_levels(x_wl):
    """sll_db and rcs_sll_db."""
    reach = 1.25 * (len(x_wl) - 1) / (len(x_wl) * np.ptp(x_wl))
    gain, angles = gain_dbi(x_wl), np.degrees(np.arcsin(np.linspace(-1, 1, 801)))
    return (
        side_lobe_db(gain, ANGLES_DEG, reach) - gain.max(),
        side_lobe_db(rcs_db(x_wl, angles), angles, reach / 2),
    )
