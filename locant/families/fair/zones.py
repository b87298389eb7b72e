"""Sets of sites whose facilities are worth counting.

A relaxation gains most by giving one district two and a half facilities. No question about one site or one pair of
clients rules that out, since a neighbour takes its place.
"""

from dataclasses import dataclass

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.families.fair.problem import Fair

_MOST_NESTED_WORK = 2e9


@dataclass(frozen=True)
class SiteGroups:
    sites: Array
    """A row of truth values for each group."""
    border: Array
    """The weight of the clients that are reached both from inside it and from outside."""


def nested(problem: Fair) -> SiteGroups | None:
    """The groups that arise as sites with like clients are joined, two groups at a time. None if that takes long."""
    if problem.sites < 2 or problem.sites**2 * max(len(problem.weight), 100) > _MOST_NESTED_WORK:
        return None
    from scipy.cluster.hierarchy import linkage

    reach = problem.reach(np.arange(problem.sites))
    groups = np.eye(2 * problem.sites - 1, problem.sites, dtype=bool)
    for group, parts in enumerate(linkage(reach, "average", "jaccard")[:, :2].astype(np.int64), problem.sites):
        groups[group] = groups[parts].any(axis=0)
    groups = groups[problem.sites :]
    hits = groups.astype(np.float32) @ reach.astype(np.float32)
    return SiteGroups(groups, ((hits > 0) & (hits < reach.sum(axis=0))) @ problem.weight)


def districts(problem: Fair, members: Array) -> Array:
    """These clusters overlap in chains. A row for each chain, of the sites that reach mostly its clients."""
    overlaps = members.astype(np.float32) @ members.T.astype(np.float32) > 0
    label = np.arange(len(members))
    while ((least := np.where(overlaps, label, label[:, None]).min(axis=1)) < label).any():
        label = least[least]
    inside = (members[label == chain].any(axis=0) * problem.weight for chain in np.unique(label))
    return np.array([2 * ragged.total(weight[problem.client], problem.ptr) > problem.most_load for weight in inside])
