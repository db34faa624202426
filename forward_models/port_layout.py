"""The layout of an array whose elements have several ports each."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from forward_models.excitation import DrivenLayout
from forward_models.model import Complex, Gradient
from forward_models.pattern import FarField, Pattern
from forward_models.ports import LOADS


@dataclass(frozen=True, eq=False)
class PortLayout(DrivenLayout):
    """A column for each port, element by element. Patterns and gradients are still by element."""

    elements: DrivenLayout = field(kw_only=True)
    weights: Complex = field(kw_only=True)

    def pattern(self, field: FarField, **kind: Any) -> Pattern:
        taper = {"taper": self.elements.amplitude} if "taper" in kind else {}
        return self.elements.pattern(field, **kind | taper)

    def pull_back_lengths(self, by_solved: Gradient) -> Gradient:
        ports = len(self.weights)
        by_element = super().pull_back_lengths(by_solved)
        return {name: by.repeat(ports, axis=1) / ports for name, by in by_element.items()}

    def pull_back_ports(self, by_port: Gradient) -> Gradient:
        ones = np.ones(len(self.weights))
        scales = {"amplitude": abs(self.weights)}
        return {
            name: by.reshape(len(by), -1, len(ones)) @ scales.get(name, ones)
            for name, by in by_port.items()
        }


def by_port(elements: DrivenLayout, weights: Complex, load_ohm: complex) -> DrivenLayout:
    """Each port takes its element's drive times its weight. One of weight 0 has its load alone."""
    ports = len(weights)
    if ports == 0 or np.array_equal(weights, [1]):
        return elements

    def spread(name: str, default: Any) -> np.ndarray:
        return elements.column(name, default).repeat(ports, axis=1)

    each = np.tile(weights, elements.x_wl.shape[1])
    designs = {name: spread(name, 0.0) for name in elements.designs}
    designs["amplitude"] = spread("amplitude", 1.0) * abs(each)
    designs["phase_deg"] = spread("phase_deg", 0.0) + np.angle(each, deg=True)
    if not weights.all():
        for name, ohm in zip(LOADS, (load_ohm.real, load_ohm.imag), strict=True):
            designs[name] = spread(name, ohm * elements.column("driven", 1.0))
        designs["driven"] = spread("driven", 1.0) * (each != 0)
    point = elements.scan_deg, elements.scan_phi_deg, elements.frequency_ratio
    most = ports * elements.most_elements
    return PortLayout(designs, *point, most, elements.ground_wl, elements=elements, weights=weights)
