"""What the papers' three feeds share: a regular line of elements, and the papers' methods."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from numpy.typing import ArrayLike

from forward_models.errors import check_choice, check_count, check_positive, check_range
from forward_models.excitation import LARGEST_APERTURE_WL, check_operating_point
from forward_models.feeds.couplers import Parallel, Series
from forward_models.feeds.settings import FEED_INPUTS, FeedDesigns, FeedSettings
from forward_models.model import as_designs

METHODS = ("paper", "trace", "exact")


@dataclass(frozen=True, kw_only=True)
class Preset(FeedSettings):
    """Element 1 is at the origin, nearest a series feed's input, and the rest run toward -x."""

    elements: int = 50
    spacing_wl: float = 0.4
    scan_deg: float = 0.0
    """What the shifters are set for. A series feed's lines squint the beam from it."""
    method: str = "exact"
    frequency_ratio: float = 1.0
    """Scales every length. The shifters are set anew, and given reflections stay as they are."""

    thread_safe: ClassVar[bool] = True
    provides: ClassVar[frozenset[str]] = frozenset(
        {"radiation", "rcs", "radiated_power_w", "available_power_w", "active_reflection"}
    )
    inputs: ClassVar[frozenset[str]] = FEED_INPUTS

    def __post_init__(self) -> None:
        check_count("elements", self.elements, high=100_000)
        check_positive("spacing_wl", self.spacing_wl)
        check_operating_point(self.scan_deg, 0.0, self.frequency_ratio)
        aperture_wl = (self.elements - 1) * self.spacing_wl * self.frequency_ratio
        check_range("The aperture in wavelengths", aperture_wl, 0, LARGEST_APERTURE_WL)
        check_choice("method", self.method, METHODS)
        self._taper(self.elements)
        self._check_feed(self._count)

    @property
    def _rows(self) -> int:
        return 1

    @property
    def _count(self) -> int:
        return self._rows * self.elements

    def _feeds(self, columns: Mapping[str, ArrayLike], kind: Series | Parallel) -> FeedDesigns:
        designs = as_designs(columns, self.inputs)
        return FeedDesigns(self, designs, kind, self._rows, self.elements, self.frequency_ratio)

    def _beam(self, kind: Series | Parallel, cosine: float, spacing_wl: float) -> float:
        """The beam's direction cosine along one axis, with the shifters set for `cosine`."""
        if self.compensate or not kind.squints:
            return cosine
        lag, period = (self.frequency_ratio * x for x in (self.line_phase_deg / 360, spacing_wl))
        turns = period * cosine - (lag - round(lag))
        if abs(turns) > period:  # out of sight, so a grating lobe may take its place
            turns -= round(turns)
        return min(max(turns / period, -1.0), 1.0)
