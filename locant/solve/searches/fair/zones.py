"""Sets of sites whose facilities are worth counting.

A relaxation gains most by giving one district two and a half facilities. No question about one site or one pair of
clients rules that out, since a neighbour takes its place.
"""

import numpy as np

from locant.compiler.templates.fair import Fair
from locant.data import ragged
from locant.data.ragged import Array

_MOST_NESTED_WORK = 1e9


def nested(problem: Fair) -> Array:
    """A row for each group that arises as sites with like clients are joined, two groups at a time."""
    if problem.sites < 2 or problem.sites**2 * len(problem.weight) > _MOST_NESTED_WORK:
        return np.zeros((0, problem.sites), dtype=bool)
    from scipy.cluster.hierarchy import linkage

    joins = linkage(problem.reach(np.arange(problem.sites)), "average", "jaccard")[:, :2].astype(np.int64)
    groups = np.eye(2 * problem.sites - 1, problem.sites, dtype=bool)
    for group, parts in enumerate(joins, problem.sites):
        groups[group] = groups[parts].any(axis=0)
    return groups[problem.sites :]


def districts(problem: Fair, members: Array) -> Array:
    """These clusters overlap in chains. A row for each chain, of the sites that reach mostly its clients."""
    overlaps = members.astype(np.float32) @ members.T.astype(np.float32) > 0
    label = np.arange(len(members))
    while ((least := np.where(overlaps, label, label[:, None]).min(axis=1)) < label).any():
        label = least[least]
    inside = (members[label == chain].any(axis=0) * problem.weight for chain in np.unique(label))
    return np.array([2 * ragged.total(weight[problem.client], problem.ptr) > problem.most_load for weight in inside])
