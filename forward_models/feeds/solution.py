"""What the solutions of all the feed models have in common."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from forward_models._numerics.lazy import lazy
from forward_models.feeds.network import Echoes, Network, fold
from forward_models.feeds.scatterer import Scatterer
from forward_models.model import Complex, Real
from forward_models.pattern import Pattern, field_to_db

DRIVE = np.sqrt(2.0)
"""The peak amplitude of the transmitter's wave, which carries 1 W."""


class FeedSolution(ABC):
    """The fields of a population, each computed when it is first asked for."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self.available_power_w = np.ones(len(network.load))

    @property
    @abstractmethod
    def radiation(self) -> Pattern:
        """With every multiple reflection, whatever the method."""

    @property
    @abstractmethod
    def _scatterer(self) -> Scatterer: ...

    def parts(self, theta_deg: ArrayLike, phi_deg: ArrayLike = 0.0) -> dict[str, Complex]:
        """Each source's monostatic field, (designs, *directions). `exact` has none."""
        return self._scatterer.parts(theta_deg, phi_deg)

    def columns(self, angle_deg: ArrayLike) -> dict[str, Real]:
        """Each source's RCS in the cut, (designs, angles)."""
        return {f"rcs_{name}_db": field_to_db(f) for name, f in self.parts(angle_deg).items()}

    @lazy
    def _exact(self) -> Echoes:
        return fold(self._network, multiple=True)
