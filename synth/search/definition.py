"""A study as the layers below `Study` see it: what it defines, without the means to run it."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

from numpy.typing import ArrayLike

from objectives.fields import Fields
from synth.search.goal import Goal
from synth.search.scorer import Scorer


class StudyDefinition(Protocol):
    """`Study` documents each of these."""

    @property
    def name(self) -> str: ...

    @property
    def goal(self) -> Goal: ...

    @property
    def scorer(self) -> Scorer: ...

    @property
    def driver(self) -> str | Callable[..., None]: ...

    @property
    def budget(self) -> int: ...

    @property
    def published(self) -> Mapping[str, ArrayLike] | None: ...

    @property
    def _origin(self) -> tuple[str, ...]: ...

    def fields(self, designs: Mapping[str, ArrayLike] | None = None) -> Fields: ...

    def settings(self) -> dict[str, Any]: ...
