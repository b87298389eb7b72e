"""Data that can be used as it is, but is probably not what was meant."""

import re

import numpy as np

from locant.data.members import Members
from locant.data.ragged import Array

_AMOUNT = re.compile(r"demand|weight|population|capacit|household|inhabitant|resident|(?<![a-z])(tot)?pop(?![a-z])")
_SAMPLE = 2000


def doubt_amounts(members: Members, name: str, column: int, values: Array) -> None:
    if _AMOUNT.search(name.lower()) and len(negative := np.flatnonzero(values < 0)):
        more = f"so are {len(negative) - 1:,} more of this column" if len(negative) > 1 else None
        members.sheet.cell_warning(negative[0], column, f"{values[negative[0]]:g} is negative", more)


def seems_in_degrees(members: Members) -> bool:
    """Whether `x` and `y` are longitude and latitude, by their columns' names or by where the points lie.

    Drawn data starts near the origin, or has the same range on both axes, or is on a coarse grid. A region does not.
    """
    if members.plane is None or len(members.plane) != 2 or members.crs is not None:
        return False
    points = members.plane[:, :: max(1, len(members) // _SAMPLE)]
    low, high, reach = points.min(axis=1), points.max(axis=1), np.abs(points).max(axis=1)
    if reach.max() > 180 or reach.min() > 90:
        return False
    titles = [members.sheet.header[at] for name in "xy" if (at := members.find(name)) is not None]
    if len(titles) == 2 and all(re.search(r"(?<![a-z])(lon|lng|lat)", title.lower()) for title in titles):
        return True
    if members.globe is not None:
        return bool(np.allclose(members.plane, members.globe, rtol=0, atol=1e-4))
    extent, from_origin = (high - low).max(), np.maximum(np.maximum(low, -high), 0).max()
    # A few points drawn at random may bunch by chance, so they must bunch more tightly.
    is_remote = from_origin > max(5.0, extent * (1 if len(members) >= 10 else 4))
    is_fine = np.mean(np.abs(points * 100 - np.round(points * 100)) > 1e-6) > 0.5
    return bool(len(members) >= 3 and is_remote and is_fine and low.max() > high.min())
