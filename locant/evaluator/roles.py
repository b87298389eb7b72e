"""A member of a decision keeps that decision's radius and metric, wherever set algebra and loops take it."""

from dataclasses import dataclass

import numpy as np

from locant.data import ragged
from locant.data.metrics import Metric
from locant.data.ragged import Array
from locant.evaluator.values import TAG_SHIFT, Bag, numbers_of, tags_of


@dataclass(frozen=True, eq=False)
class Role:
    radius: float | Array = np.inf
    """An array is indexed by member number."""
    metric: Metric | None = None


class Roles:
    """A tag stands for one role, or for all those of a member that two united sets share. Tag 0 is a plain member."""

    def __init__(self) -> None:
        self.of_tag: dict[int, Role] = {0: Role()}
        self._parts: list[tuple[int, ...]] = [(0,)]

    def tag(self, role: Role) -> int:
        for tag, known in self.of_tag.items():
            if known.metric is role.metric and np.array_equal(known.radius, role.radius):
                return tag
        tag = len(self._parts)
        self._parts.append((tag,))
        self.of_tag[tag] = role
        return tag

    def joint(self, *tags: int) -> int:
        parts = tuple(sorted({part for tag in tags for part in self._parts[tag]}))
        if parts not in self._parts:
            self._parts.append(parts)
        return self._parts.index(parts)

    def merged(self, members: Array, first: Array, same: Array) -> Array:
        """The members at `first`, each with the roles of all that `same` maps to it."""
        tags, merged = tags_of(members), tags_of(members[first])
        for tag in np.unique(tags[tags != merged[same]]).tolist():
            gaining = same[tags == tag]
            before = merged[gaining]
            for old in np.unique(before).tolist():
                merged[gaining[before == old]] = self.joint(old, tag)
        return numbers_of(members[first]) | (merged << TAG_SHIFT)

    def separated(self, bag: Bag) -> tuple[Bag, Array]:
        """The bag with a member once for each of its roles, and each item's position in the original."""
        if len(self._parts) == len(self.of_tag):
            return bag, np.arange(len(bag.items))
        ptr, at = ragged.select(ragged.pointers(np.array(list(map(len, self._parts)))), tags_of(bag.items))
        origin = ragged.owners(ptr)
        items = numbers_of(bag.items[origin]) | (np.concatenate(self._parts)[at] << TAG_SHIFT)
        return Bag(ptr[bag.ptr], items, bag.group), origin

    def radii(self, members: Array) -> Array:
        """Each member must have a single role."""
        result, tags = np.full(len(members), np.inf), tags_of(members)
        for tag, role in self.of_tag.items():
            if tag and (mine := tags == tag).any():
                result[mine] = (
                    role.radius[numbers_of(members[mine])] if isinstance(role.radius, np.ndarray) else role.radius
                )
        return result

    def own_metrics(self, members: Array) -> tuple[list[Metric | None], Array]:
        """The metrics in use, None first, and each member's position among them."""
        by_tag = [next(filter(None, (self.of_tag[part].metric for part in parts)), None) for parts in self._parts]
        metrics = list(dict.fromkeys([None, *by_tag]))
        return metrics, np.array([metrics.index(metric) for metric in by_tag])[tags_of(members)]
