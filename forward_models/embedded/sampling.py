"""Our own models' far fields on a grid, as a solver would export them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from forward_models.directions import Directions
from forward_models.embedded.sampled import SampledPattern
from forward_models.errors import InputError, check_range
from forward_models.model import Real
from forward_models.pattern import HORIZON, Pattern
from forward_models.ports import PORT_INPUTS, PortModel


def sampled(pattern: Pattern, step_deg: float, frequency_hz: float | None = None) -> SampledPattern:
    """The first design's field over the sphere, with zeros under a ground."""
    if (far := pattern.far_field).axis is None:
        raise InputError("This model's pattern has no polarisation, which a far-field file needs.")
    pattern.check_rear()
    theta, phi = np.meshgrid(*(axes := _grid(step_deg)), indexing="ij")
    toward = Directions.from_angles(theta, phi)
    # At a pole, a direction alone cannot tell which phi it was reached along.
    units = Directions.from_angles(theta + 90, phi), Directions.from_angles(90, phi + 90)
    volts = np.stack([far.values(replace(toward, along=unit.vectors))[0] for unit in units], -1)
    volts[(toward.w[0] < HORIZON) & (far.rear == "ground")] = 0
    return SampledPattern(*axes, volts.reshape(*theta.shape, 2), frequency_hz)


def sampled_ports(
    model: PortModel,
    layout: Mapping[str, ArrayLike],
    step_deg: float,
    frequency_hz: float | None = None,
) -> list[SampledPattern]:
    """Each port's field for 1 W sent in, the others being ended in the model's `reference_ohm`."""
    theta, phi = _grid(step_deg)
    matched = replace(model, load_ohm=model.reference_ohm)  # type: ignore[type-var]
    solution = matched.solve({name: layout[name] for name in layout.keys() - PORT_INPUTS})
    ports = solution.embedded_patterns(theta[:, None], phi)[0]
    return [SampledPattern(theta, phi, volts, frequency_hz, incident_w=1.0) for volts in ports]


def _grid(step_deg: float) -> tuple[Real, Real]:
    check_range("step_deg", step_deg, 0.1, 30)
    steps = round(90 / step_deg)
    return np.linspace(0, 180, 2 * steps + 1), np.arange(4 * steps) * 90 / steps
