"""The built-in scores in words, for readers who do not know their keys."""

_WORDS = {
    "sll_db": "side-lobe level",
    "first_null_sll_db": "side-lobe level past the first nulls",
    "field_db": "peak field",
    "gain_loss_db": "gain loss",
    "directivity_dbi": "directivity",
    "realised_gain_dbi": "realised gain",
    "front_to_back_db": "front-to-back ratio",
    "cross_polar_db": "cross-polar level",
    "axial_ratio_db": "axial ratio",
    "beam_width_deg": "half-power beam width",
    "active_vswr": "active VSWR",
    "rcs_peak_db": "specular RCS",
    "rcs_sll_db": "RCS side-lobe level",
    "fitness": "weighted sum",
} | {
    f"{kind}_{measure}_db": f"{pattern} {words}"
    for kind, pattern in (("radiation", "radiation"), ("rcs", "RCS"), ("bistatic", "bistatic RCS"))
    for measure, words in (
        ("mask", "over its mask"),
        ("sector_peak", "peak in the sector"),
        ("sector_mean", "mean over the sector"),
        ("null", "in the nulls"),
    )
}


def worded(name: str, title: str) -> str:
    """`title`, after the words for the score `name`. A user's own name has none."""
    plain = name.removeprefix("worst_")
    if plain not in _WORDS:
        return title
    words = "worst " * (plain != name) + _WORDS[plain]
    return f"{words[0].upper()}{words[1:]}: {title}"
