"""Controversial facilities, as the methods take them (Labbé, Leal and Puerto 2019)."""

from dataclasses import dataclass

from locant.compiler.structure.exposure import Threat
from locant.compiler.structure.rules import SiteRules
from locant.data.ragged import Array


@dataclass(frozen=True)
class Controversy:
    """The leader's cost is `offset`, plus the open sites' `opening` costs, less each threat's weighted exposure."""

    rules: SiteRules
    threats: tuple[Threat, ...]
    opening: Array
    offset: float
