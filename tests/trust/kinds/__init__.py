"""The kinds of random model. A kind is a file with `write(draw) -> Case`, and a line in `_SHARES`.

Write every constant with its unit, as in `2 * length`, and make the same choices whatever the units are.
"""

from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

_SHARES = {
    "discrete": 3,
    "mixed": 14,
    "bounding": 14,
    "wordings": 8,
    "switches": 10,
    "flows": 10,
    "echelons": 4,
    "stock": 5,
    "linear_follower": 4,
    "prohibitive": 5,
    "median": 8,
    "duality_gap": 2,
    "center": 6,
    "cover": 8,
    "allocation": 6,
    "packing": 3,
    "market_share": 4,
    "tables": 4,
    "backups": 4,
    "pulls": 4,
    "fair": 2,
    "planar_cover": 4,
    "linked": 2,
    "ordered": 4,
    "anywhere": 2,
    "contest": 4,
    "interdiction": 4,
    "controversial": 3,
}


class Kind(NamedTuple):
    write: Callable
    share: int


KINDS = {name: Kind(import_module(f"trust.kinds.{name}").write, share) for name, share in _SHARES.items()}
