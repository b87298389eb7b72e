"""Which demands on placed facilities can hold together: coordinates where they can, and cuts where they cannot."""

from locant.compiler.templates.helly.geometry import Geometry, Located
from locant.compiler.templates.helly.groups import Undecided

__all__ = ["Geometry", "Located", "Undecided"]
