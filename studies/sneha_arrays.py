"""The arrays of Sneha, Singh and Jha's Figs. 3 to 8. Of a sweep, the load with the lowest RCS."""

from dataclasses import replace

from forward_models.feeds import FedDipoles

_HALF_WAVE = FedDipoles(
    feed="parallel",
    elements=32,
    spacing_wl=0.4,
    length_wl=1 / 2,
    stagger_wl=(-1 / 4, 1 / 4),
    line_ohm=75,
    load_ohm=20,
    taper="uniform",
    levels=2,
)
_GRADED_WL = [(1 - n // 2 / 100) / 2 if n % 2 else (1 + n / 100) / 3 for n in range(16)]

FIGURES = {
    3: FedDipoles(),
    4: FedDipoles(
        elements=20,
        spacing_wl=0.2,
        length_wl=(1 / 2, 1 / 3),
        stagger_wl=(-1 / 4, 1 / 6),
        load_ohm=40,
        taper="cosine-squared",
        scan_deg=50,
    ),
    5: FedDipoles(
        elements=25,
        spacing_wl=0.2,
        length_wl=(1 / 3, 1 / 2),
        stagger_wl=(1 / 4, -1 / 3),
        line_ohm=75,
        load_ohm=80,
        taper="chebyshev",
        taper_sll_db=-40,
    ),
    6: _HALF_WAVE,
    7: replace(
        _HALF_WAVE, elements=16, length_wl=_GRADED_WL, stagger_wl=1 / 4, load_ohm=200, levels=1
    ),
    8: replace(_HALF_WAVE, elements=64, length_wl=(1 / 3, 1 / 2), load_ohm=50),
}
