"""What a sweep needs of a `Model`, which itself starts sweeps."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any, Protocol

from locant.lang.loader import Parsed
from locant.lang.model import CheckedModel

if TYPE_CHECKING:
    from locant.api.problem import Problem


class Sweepable(Protocol):
    name: str
    _parsed: Parsed

    @property
    def parameters(self) -> list[str]: ...

    @property
    def inputs(self) -> list[str]: ...

    def bind(self, /, **given: Any) -> "Problem": ...

    def _checked(self, given: Mapping[str, Any]) -> CheckedModel: ...

    def _complete(self, given: Mapping[str, Any], later: Collection[str] = ()) -> object: ...
