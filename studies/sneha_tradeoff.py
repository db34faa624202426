"""Sneha et al.: dipole lengths, stagger and terminations, for low RCS at the same gain."""

import math
from dataclasses import dataclass, replace

import numpy as np

from forward_models.errors import InputError, check_choice, check_count, check_range
from forward_models.model import Designs, Real
from objectives import Fields, at_most, sector_peak
from objectives.beam_width import beam_width_deg
from objectives.main_lobe import MainLobe
from objectives.measures import active_vswr
from objectives.registry import Objective
from studies.feed_tradeoff import goals, rise
from studies.sneha_arrays import FIGURES
from synth import Study, run_script

_WORST_LOAD = 0.6  # a VSWR of 4


@dataclass(frozen=True)
class Alternating:
    """A value for the odd dipoles and one for the even, each with a trim toward the ends."""

    column: str
    low: float
    high: float
    trim: float
    paper: tuple[float, ...]
    dimensions = 4

    def decode(self, points: Real) -> Designs:
        parity, outward = np.arange(len(self.paper)) % 2, np.linspace(-1, 1, len(self.paper)) ** 2
        values = self.low + (self.high - self.low) * points[:, parity]
        values += self.trim * (2 * points[:, 2 + parity] - 1) * outward
        return {self.column: np.clip(values, self.low, self.high)}

    def reference(self) -> Designs:
        return {self.column: np.array([self.paper])}


@dataclass(frozen=True)
class Terminations:
    """The dipoles' line, and the couplers' loads, which match it no better than `floor`."""

    floor: float
    paper_line_ohm: float
    paper_load_ohm: float
    dimensions = 3

    def decode(self, points: Real) -> Designs:
        line, size, phase = np.hsplit(points, 3)
        line_ohm = 30 * 5**line  # 30 to 150 ohm can be printed
        reflection = (self.floor + (_WORST_LOAD - self.floor) * size) * np.exp(2j * np.pi * phase)
        return self._columns(line_ohm, line_ohm * (1 + reflection) / (1 - reflection))

    def reference(self) -> Designs:
        return self._columns(*np.array([[[self.paper_line_ohm]], [[self.paper_load_ohm]]], float))

    def _columns(self, line_ohm: Real, load_ohm: np.ndarray) -> Designs:
        return {
            "line_ohm": line_ohm,
            "load_real_ohm": load_ohm.real,
            "load_imag_ohm": load_ohm.imag,
        }


@dataclass(frozen=True)
class Flattening:
    """From the paper's taper to none. Other dipoles widen the beam, and this wins it back."""

    paper: tuple[float, ...]
    dimensions = 1

    def decode(self, points: Real) -> Designs:
        return {"amplitude": np.array(self.paper) ** (1 - points)}

    def reference(self) -> Designs:
        return self.decode(np.zeros((1, 1)))


def _widening(fields: Fields) -> Real:
    """The half-power width's growth, as a fraction of the paper's."""
    return beam_width_deg(fields) / beam_width_deg(fields.regular) - 1


def build(
    feed: str | None = None,
    figure: int | None = None,
    elements: int | None = None,
    load_ohm: float | None = None,
    match_floor: float = 0.1,
    method: str = "exact",
    from_deg: float = -90.0,
    to_deg: float = 90.0,
    gain_loss_db: float = 0.0,
    beam_widening: float = 0.02,
    vswr: float = 2.0,
    modes: int | str = 1,
) -> Study:
    """Sneha et al.: dipole lengths, stagger and loads; RCS against realised gain and side lobes."""
    check_choice("feed", feed or "series", ("series", "parallel"))
    check_range("match_floor", match_floor, 0, _WORST_LOAD)
    figure = (8 if feed == "parallel" else 4) if figure is None else figure
    if figure not in FIGURES:
        raise InputError(f"figure is one of the paper's, from 3 to 8, not {figure!r}.")
    paper = FIGURES[figure]
    count = paper.elements if elements is None else elements
    load = paper.load_ohm.real if load_ohm is None else load_ohm
    check_range("vswr", vswr, low=1)
    check_count("elements", count, 2)
    check_range("load_ohm", load, low=0)
    lengths, staggers = (
        tuple(np.resize(x, count).tolist()) for x in (paper.length_wl, paper.stagger_wl)
    )
    # Every coupler counts, and no part is perfect, in the paper's design either.
    model = replace(
        paper,
        feed=feed or paper.feed,
        elements=count,
        length_wl=lengths,
        stagger_wl=staggers,
        load_ohm=load,
        levels=None,
        match_floor=match_floor,
        r_input=match_floor,
        r_shifter=match_floor,
        method=method,
        modes=modes,
    )
    reach = max(map(abs, staggers))  # more stagger would buy gain with a taller array
    wanted = goals(from_deg, to_deg, gain_loss_db)
    # `paper` and `trace` leave out the structural mode, so the whole circuit must bear them out.
    exactly = {} if method == "exact" else {"method": "exact"}
    total = rise(sector_peak("rcs", from_deg, to_deg), "total_rcs_rise_db", **exactly)
    # Unchecked, the search gives up directivity and keeps the gain by wasting less power.
    widening = Objective(
        "beam_widening", _widening, needs=frozenset(["radiation"]), thread_safe=True
    )
    # A badly matched input would hide the array too: an open dipole hardly scatters.
    most_vswr = max(vswr, active_vswr(Fields(model, {}))[0] + 1e-9)
    limits = (total, 0.0), (widening, beam_widening), ("active_vswr", most_vswr)
    wanted["constraints"] += [at_most(*limit) for limit in limits]
    beam = model.solve({}).radiation
    half_width = min(MainLobe().limit_for(beam).along, 1.0)  # the paper's, for every design
    return Study(
        model=model,
        variables=[
            Alternating("length_wl", 0.25, 0.65, 0.03, lengths),
            Alternating("stagger_wl", -reach, reach, 0.1, staggers),
            Terminations(match_floor, paper.line_ohm, load),
            Flattening(tuple(np.asarray(beam.taper)[0].tolist())),
        ],
        main_lobe_width_deg=2 * math.degrees(math.asin(half_width)),
        budget=20_000 if count <= 32 else 8_000,
        name="sneha-tradeoff",
        **wanted,
    )


if __name__ == "__main__":
    run_script(__file__)
