"""Jenn and Lee's series feed: line lengths and taper, for low RCS in a sector."""

import math
from dataclasses import dataclass, replace

import numpy as np

from forward_models.errors import check_count
from forward_models.feeds import SeriesFeed
from forward_models.model import Designs, Real
from studies.feed_tradeoff import goals
from synth import Study, run_script


@dataclass(frozen=True)
class Lines:
    """Each line is from `shortest_deg` to half a wavelength more, which gives an echo any phase.

    A coordinate is a load's distance from the input, less that in the paper's feed. Were it a
    line's own length, each would turn the echoes of all the loads beyond it.
    """

    count: int
    paper_deg: float
    shortest_deg: float = 30.0

    @property
    def dimensions(self) -> int:
        return self.count - 1

    def decode(self, points: Real) -> Designs:
        extra_deg = np.diff(180 * np.pad(points, ((0, 0), (1, 0))), prepend=0)
        beyond_shortest = (self.paper_deg + extra_deg - self.shortest_deg) % 180
        return {"line_phase_deg": self.shortest_deg + beyond_shortest}

    def reference(self) -> Designs:
        return {"line_phase_deg": np.full((1, self.count), float(self.paper_deg))}


@dataclass(frozen=True)
class SmoothTaper:
    """The exponential of a short cosine series: symmetric, smooth and nowhere near 0."""

    count: int
    dimensions = 3

    def decode(self, points: Real) -> Designs:
        harmonics = np.cos(np.outer([2, 4, 6], np.pi * np.linspace(-0.5, 0.5, self.count)))
        nepers = ((points - [0.1, 0.5, 0.5]) * [0.7, 0.3, 0.3]) @ harmonics
        return {"amplitude": np.exp(nepers - nepers.max(1, keepdims=True))}

    def reference(self) -> Designs:
        return {"amplitude": np.ones((1, self.count))}


def build(
    elements: int = 50,
    spacing_wl: float = 0.4,
    scan_deg: float = 45.0,
    line_phase_deg: float = 45.0,
    from_deg: float = -60.0,
    to_deg: float = -10.0,
    gain_loss_db: float = 0.5,
) -> Study:
    """Jenn and Lee: a series feed's lines and taper; sector RCS against side lobes and gain."""
    check_count("elements", elements, 4)
    paper = SeriesFeed(
        elements=elements, spacing_wl=spacing_wl, scan_deg=scan_deg, line_phase_deg=line_phase_deg
    )
    # Every design keeps the beam where the paper's lines squint it to, and every mismatch stays.
    beam_deg = math.degrees(math.asin(paper.solve({}).radiation.steer[0]))
    half_width = min(1.6 / (elements * spacing_wl), 1.0)  # 1.6 first nulls of the uniform array
    return Study(
        model=replace(paper, scan_deg=beam_deg, compensate=True),
        variables=[Lines(elements, line_phase_deg), SmoothTaper(elements)],
        main_lobe_width_deg=2 * math.degrees(math.asin(half_width)),
        budget=20_000,
        name="jenn-tradeoff",
        **goals(from_deg, to_deg, gain_loss_db),
    )


if __name__ == "__main__":
    run_script(__file__)
