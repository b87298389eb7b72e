"""The structures that have methods of their own, one folder each.

A folder has `problem.py`, the problem as arrays; `match.py`, which reads it off the terms; its searches; and
`routes.py`, whose `matched(parts)` gives a `Match`, raises `Mismatch` with the reason, or gives None to leave the
word to another family of the same name. A folder is imported only when its turn comes.
"""

from dataclasses import dataclass
from enum import Enum, auto
from importlib import import_module

from locant.compiler.structure.parts import Structure
from locant.compiler.structure.reading import Mismatch
from locant.engines.family import Match
from locant.lang.diagnostics import NotSupported


class Setting(Enum):
    CLASSIC = auto()
    """One decision maker, on given sites. These go before the reductions that need the terms."""
    SITES = auto()
    """Likewise, but after those."""
    SPACE = auto()
    """One decision maker, who places facilities anywhere."""
    GAME = auto()
    GAME_IN_SPACE = auto()
    """A follower places a facility."""


@dataclass(frozen=True)
class Family:
    folder: str
    setting: Setting
    name: str
    """As `explain` says what the model is not."""
    own_method: str | None = None
    """A `--method` that is refused for the same reason as this family."""


_CLASSIC = "a median, center or covering problem"

# In the order in which they are tried.
FAMILIES = (
    Family("center", Setting.CLASSIC, _CLASSIC),
    Family("median", Setting.CLASSIC, _CLASSIC),
    Family("cover", Setting.CLASSIC, _CLASSIC),
    Family("fair", Setting.SITES, "fair covering"),
    Family("allocation", Setting.SITES, "an allocation problem"),
    Family("market_share", Setting.SITES, "a market share problem"),
    Family("ordered", Setting.SPACE, "an ordered median", own_method="columns"),
    Family("linked", Setting.SPACE, "linked covering"),
    Family("fair", Setting.SPACE, "fair covering"),
    Family("planar_cover", Setting.SPACE, "covering alone", own_method="candidates"),
    Family("games.competition", Setting.GAME, "a contest"),
    Family("games.interdiction", Setting.GAME, "interdiction"),
    Family("games.controversial", Setting.GAME_IN_SPACE, "controversial facilities"),
)


def first_match(setting: Setting, parts: Structure, reasons: dict[str, str]) -> Match | None:
    """Notes in `reasons` why each family before it does not apply."""
    for family in (family for family in FAMILIES if family.setting is setting and family.name not in reasons):
        try:
            if match := import_module(f"{__name__}.{family.folder}.routes").matched(parts):
                return match
        except (Mismatch, NotSupported) as objection:
            reasons |= dict.fromkeys(filter(None, (family.name, family.own_method)), reason_of(objection))
    return None


def reason_of(objection: Mismatch | NotSupported) -> str:
    if isinstance(objection, Mismatch):
        return str(objection)
    return objection.diagnostics[0].message.removeprefix("not supported: ")
