"""A run's winner, scored again on the full-wave model."""

from forward_models.errors import InputError
from forward_models.model import Model, traits


def full_wave_model(model: Model) -> Model:
    """The same antenna on the full-wave solver, or an `InputError` that says why there is none."""
    if (make := traits(model).full_wave_model) is None:
        raise InputError(
            f"{type(model).__name__} has no full-wave model, as DipoleArray has. From Python, "
            "give synth.verify a full_wave model of your own element (a MeshArray)."
        )
    return make()
