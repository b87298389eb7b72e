"""Which demands on placed facilities can hold together: coordinates where they can, and cuts where they cannot."""

from locant.compiler.templates.helly.geometry import Located, Locator
from locant.compiler.templates.helly.groups import UndecidedDemands

__all__ = ["Located", "Locator", "UndecidedDemands"]
