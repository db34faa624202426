"""Any element, from a NEC deck or a mesh, placed on a line or a plane on full-wave physics."""

import math
from typing import Any

from forward_models import ReducedArray
from forward_models.errors import check_count
from synth import LinePlacement, PlanarPlacement, Study, run_script
from synth.files.elements import element_arguments


def build(
    element: Any = "helix",
    frequency_hz: float | None = None,
    element_unit: str | None = None,
    port: Any = None,
    ground: bool = False,
    rotate_deg: Any = None,
    edge_wl: float | None = None,
    elements: int = 9,
    planar: bool = False,
    min_gap_wl: float | None = None,
    aperture_wl: float | None = None,
    objectives: str | None = None,
) -> Study:
    """Copies of your element (--set element=FILE), placed for low side lobes in full wave."""
    check_count("elements", elements, 2)
    given = element_arguments(
        element, frequency_hz, element_unit, port, ground, rotate_deg, edge_wl
    )
    gap_wl = ReducedArray(**given).free_gap_wl(planar, min_gap_wl)
    model = ReducedArray(**given, min_gap_wl=gap_wl)
    if planar:
        side_wl = aperture_wl or 1.6 * gap_wl * (math.ceil(math.sqrt(elements)) - 1)
        placement: Any = PlanarPlacement(elements, side_wl, side_wl, min_distance_wl=gap_wl)
    else:
        placement = LinePlacement(elements, aperture_wl or 1.3 * gap_wl * (elements - 1), gap_wl)
    usual = "sll_db,gain_loss_db,rcs_sll_db" if model.element.ports else "rcs_sll_db"
    return Study(
        model=model,
        variables=placement,
        objectives=[name.strip() for name in str(objectives or usual).split(",")],
        budget=1_500 if planar else 10_000,
        name="element-placement",
    )


if __name__ == "__main__":
    run_script(__file__)
