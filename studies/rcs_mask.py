"""Zhang's array, placed for an RCS mask: a notch towards a threat, and a ceiling elsewhere."""

from forward_models import DipoleArray
from objectives import Mask, mask_excess
from studies.zhang import PUBLISHED
from synth import LinePlacement, Study, run_script

SPECULAR_DEG = 2.0  # no placement removes the main lobe, so the mask leaves it out


def build(
    from_deg: float = 45.0, to_deg: float = 55.0, notch_db: float = 1.0, ceiling_db: float = 15.0
) -> Study:
    """Zhang's 30 dipoles, with an RCS notch over a 10-degree sector and sll_db at most -17."""
    top, notch = ceiling_db, notch_db
    mask = Mask(
        angle_deg=(-90, -SPECULAR_DEG, 0, SPECULAR_DEG, from_deg, from_deg, to_deg, to_deg, 90),
        upper_db=(top, top, None, top, top, notch, notch, top, top),
    )
    return Study(
        model=DipoleArray(),
        variables=LinePlacement(elements=30, aperture_wl=18.85, min_gap_wl=0.5),
        objectives=[mask_excess("rcs", mask)],
        constraints=["sll_db <= -17"],
        budget=30_000,
        published=PUBLISHED,
        name="rcs-mask",
    )


if __name__ == "__main__":
    run_script(__file__)
