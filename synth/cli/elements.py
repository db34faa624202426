"""The models that `--set element=FILE` builds, with that file's own settings among their keys."""

import inspect
from collections.abc import Callable
from typing import Any

from forward_models.fullwave.arrays import ElementArray, MeshArray
from forward_models.reduced.array import ReducedArray
from synth.files.elements import element_arguments


def _from_settings(model: type[ElementArray], summary: str) -> Callable[..., ElementArray]:
    of_file = inspect.signature(element_arguments).parameters

    def make(**settings: Any) -> ElementArray:
        named = {key: settings.pop(key) for key in of_file if key in settings}
        return model(**element_arguments(**named) | settings)

    every = inspect.signature(model).parameters | of_file
    keywords = [each.replace(kind=each.KEYWORD_ONLY) for each in every.values()]
    vars(make)["__signature__"], make.__doc__ = inspect.Signature(keywords), summary
    return make


reduced = _from_settings(ReducedArray, "Copies of any element (--set element=FILE), made fast.")
mesh_array = _from_settings(MeshArray, "Copies of any element, on the direct full-wave solver.")
