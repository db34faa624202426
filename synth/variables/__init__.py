"""Variables turn points of the unit cube into designs that are feasible by construction."""

from synth.variables.base import FixedLayout, Variables
from synth.variables.bounded import Amplitude, Bounded, Load, Phase
from synth.variables.hardware import Attenuators, Failed, PhaseShifters, Subarrays
from synth.variables.line import LinePlacement
from synth.variables.planar import PlanarPlacement
from synth.variables.rings import RingPlacement
from synth.variables.thinning import Thinning
