"""Carry a conflict over to other facilities that have the same balls, the same regions and links at least as short."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from locant.compiler.geometry.demands import Demands
from locant.compiler.templates.helly.clashes import Clashes
from locant.data.ragged import Array

_MOST_COPIES = 24
_MOST_TRIES = 400


class Copies:
    def __init__(self, demands: Demands, clashes: Clashes) -> None:
        self._demands, self._clashes = demands, clashes
        is_ball = demands.second < 0
        table = np.vstack([np.where(is_ball, demands.centers, 0.0), demands.radius, demands.norm, is_ball])
        self.kind = np.unique(table, axis=1, return_inverse=True)[1].ravel()
        """Equal for demands that differ only in their facilities."""
        self._by_kind = np.argsort(self.kind, kind="stable")
        self._first_of_kind = np.searchsorted(self.kind[self._by_kind], np.arange(len(self.kind) + 1))
        self._shape = [
            region and tuple(part.tobytes() for part in (region.low, region.high, region.normals, region.limits))
            for region in demands.regions
        ]
        links = np.flatnonzero(~is_ball)
        ends = np.sort([demands.first[links], demands.second[links]], axis=0)
        self._link = dict(zip(zip(self.kind[links].tolist(), *ends.tolist()), links.tolist()))

    def alike(self, demand: int) -> Array:
        kind = self.kind[demand]
        return self._by_kind[self._first_of_kind[kind] : self._first_of_kind[kind + 1]]

    def of_pair(self, one: int, other: int) -> list[list[int]]:
        """Unforced pairs that are like two clashing balls and clash too."""
        some, others = (own[~self._demands.is_forced[own]][:_MOST_TRIES] for own in map(self.alike, (one, other)))
        rows, columns = np.nonzero(self._clashes.between(some, others))
        return np.column_stack([some[rows], others[columns]])[:_MOST_COPIES].tolist()

    def of_conflict(self, conflict: Array) -> list[list[int]]:
        """From demands that fail with no help from the forced ones, sets of unforced demands that fail."""
        demands = self._demands
        balls, links = conflict[demands.second[conflict] < 0], conflict[demands.second[conflict] >= 0]
        facilities = np.union1d(demands.first[conflict], demands.second[links]).tolist()
        options = {
            facility: self._stand_ins(facility, balls[demands.first[balls] == facility]) for facility in facilities
        }
        ties = [(int(link), int(demands.first[link]), int(demands.second[link])) for link in links]
        tries = iter(range(_MOST_TRIES))

        def extend(moved: dict[int, int], members: list[int]) -> Iterator[list[int]]:
            if len(moved) == len(facilities):
                yield [member for member in members if not demands.is_forced[member]]
                return
            # Follow the links, so that a bad choice shows at once.
            waiting = [end for _, *ends in ties if (ends[0] in moved) != (ends[1] in moved) for end in ends]
            facility = next(end for end in waiting + facilities if end not in moved)
            for target, own in options[facility].items():
                if target in moved.values():
                    continue
                if next(tries, None) is None:
                    return
                now = moved | {facility: target}
                due = [(link, now[a], now[b]) for link, a, b in ties if facility in (a, b) and a in now and b in now]
                needed = [self._link.get(self._key(*tie), -1) for tie in due if not self._is_implied(*tie)]
                if -1 not in needed:
                    yield from extend(now, members + own + needed)

        return list(islice(extend({}, []), _MOST_COPIES)) if len(facilities) <= _MOST_COPIES else []

    def _stand_ins(self, facility: int, balls: Array) -> dict[int, list[int]]:
        """The facilities that could take its place, with their own copies of its balls."""
        having = [dict(zip(self._demands.first[own].tolist(), own.tolist())) for own in map(self.alike, balls)]
        shape = self._shape[facility]
        return {
            other: [own[other] for own in having]
            for other in (having[0] if having else range(len(self._shape)))
            if shape in (None, self._shape[other]) and all(other in own for own in having)
        }

    def _key(self, link: int, first: int, second: int) -> tuple[int, int, int]:
        return int(self.kind[link]), min(first, second), max(first, second)

    def _is_implied(self, link: int, first: int, second: int) -> bool:
        reach = self._clashes.reach(self._demands.norm[link], np.array(first), np.array(second))
        return bool(reach <= self._demands.radius[link])
