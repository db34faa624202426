"""A radiator: an array as a multiport, before anything is joined to its ports.

Its current is a sum of M shapes. The first P carry one ampere through one port each, and the others
none through any port. With c the shapes' couplings to a plane wave, and lengths in wavelengths:

    Z I = V + c(lit)                 V is the ports' voltages, and 0 for the other shapes
    moment = c(seen)^T I + residual
    rE = VOLTS_PER_AMPERE moment

`ports.py` derives all the rest. A radiator must give `matrix_ohm` and `couplings`; for gradients,
the pull-backs. It may replace the methods after those with faster ones.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from forward_models._numerics.waves import Waves, level_slopes
from forward_models.directions import Directions, weighted_only
from forward_models.excitation import DrivenLayout
from forward_models.model import Complex, Gradient, Real, summed

_COUPLINGS_AT_ONCE = 1 << 17


class Radiator(ABC):
    """A population. Its gradients are in lengths at the frequency solved."""

    layout: DrivenLayout
    """A column for each port."""
    axis: str = "y"
    """Of its own polarisation, in which the RCS is taken too."""
    pure: bool = False
    """Whether that polarisation holds all of its field."""
    differentiable: bool = False
    """Whether it has the pull-backs."""

    @property
    @abstractmethod
    def matrix_ohm(self) -> Complex:
        """Z: (designs, M, M), symmetric."""

    @abstractmethod
    def couplings(self, toward: Directions) -> Complex:
        """c: (designs, K, M), the integral of shape . polarisation exp(j 2 pi r . direction).

        It is the voltage that a wave from there induces and, by reciprocity, the moment seen there.
        """

    @property
    def ports(self) -> int:
        return self.layout.x_wl.shape[1]

    @property
    def overhang_wl(self) -> float:
        """How far the elements reach past the span of the positions."""
        return 0.0

    @property
    def sums_waves(self) -> bool:
        """Whether it has `moment_waves` and `echo_waves`."""
        return False

    @property
    def rear(self) -> Literal["known", "ground", "unknown"]:
        return "known" if self.layout.ground_wl is None else "ground"

    @property
    def radiation_ohm(self) -> Real | None:
        """The part of Re Z that radiates. None has the pattern integrated for its power."""
        return self.matrix_ohm.real

    def judge_as_line(self) -> None:
        """Have its patterns judged in the cut v = 0 as a line's are, however it is staggered."""
        self.layout = replace(self.layout, staggered_line=True)

    def residual(self, seen: Directions, lit: Directions | None = None) -> Complex | float:
        """(designs, K): the moment that a wave induces with all M currents held at 0.

        It is monostatic, unless `lit` gives one direction.
        """
        return 0.0

    def pull_back_matrix(self, by_matrix: Complex) -> Gradient:
        """The gradient of L, where dL = Re sum by_matrix dZ. The next two are alike."""
        raise NotImplementedError

    def pull_back_couplings(self, toward: Directions, by_couplings: Complex) -> Gradient:
        raise NotImplementedError

    def pull_back_residual(self, seen: Directions, lit: Directions | None, by: Complex) -> Gradient:
        return {}

    def moment(self, current: Complex, toward: Directions) -> Complex:
        """c^T I, (designs, K)."""
        return self.moments(current[..., None], toward)[..., 0]

    def moments(self, currents: Complex, toward: Directions) -> Complex:
        """(designs, K, S), for S sets of currents (designs, M, S)."""
        return self._in_parts(lambda part: self.couplings(part) @ currents, toward)

    def echo(self, inverse: Complex, toward: Directions) -> Complex:
        """The monostatic moment, where `inverse` is that of Z with the ports' loads added."""
        induced = self._in_parts(lambda part: quadratic(self.couplings(part), inverse), toward)
        return induced + self.residual(toward)

    def moment_adjoint(
        self, current: Complex, toward: Directions, share: Real
    ) -> tuple[Complex, Gradient]:
        """For L = sum share level, in dB: b in dL = Re(b dI), and the gradient at fixed I."""
        toward, share = weighted_only(toward, share)
        couplings = self.couplings(toward)
        by_moment = share * level_slopes((couplings @ current[..., None])[..., 0])
        at_fixed = self.pull_back_couplings(toward, by_moment[..., None] * current[:, None])
        return (by_moment[:, None] @ couplings)[:, 0], at_fixed

    def echo_adjoint(
        self, inverse: Complex, toward: Directions, share: Real
    ) -> tuple[Complex, Gradient]:
        """Likewise: B in dL = Re sum B dZ, and the gradient at fixed Z.

        Z is symmetric, so the adjoint is the induced current i = Y c itself:
        d(c^T Y c) = 2 i^T dc - i^T dZ i.
        """
        toward, share = weighted_only(toward, share)
        couplings = self.couplings(toward)
        induced = couplings @ inverse
        by_echo = share * level_slopes((couplings * induced).sum(2) + self.residual(toward))
        scaled = by_echo[..., None] * induced
        return -induced.swapaxes(1, 2) @ scaled, summed(
            self.pull_back_couplings(toward, 2 * scaled),
            self.pull_back_residual(toward, None, by_echo),
        )

    def moment_waves(self, current: Complex) -> Waves:
        """`moment` in its own polarisation, up to a phase that all the waves share."""
        raise NotImplementedError

    def echo_waves(self, inverse: Complex, scale: complex) -> Waves:
        """Likewise, `scale` times `echo`."""
        raise NotImplementedError

    def _in_parts(self, work: Callable[[Directions], Complex], toward: Directions) -> Complex:
        """Memory stays bounded, however many directions there are."""
        size = max(_COUPLINGS_AT_ONCE // self.matrix_ohm[..., 0].size, 16)
        return np.hstack([work(part) for part in toward.parts(size)])


def quadratic(couplings: Complex, inverse: Complex) -> Complex:
    """c^T Y c, (designs, K)."""
    return np.einsum("pkm,pkm->pk", couplings @ inverse, couplings)
