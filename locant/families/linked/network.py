"""A graph as the compiled loops take it: with its symmetries, and the conflicts found on it so far."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from locant.data.ragged import Array
from locant.families.linked.graphs import distances
from locant.runtime.jit import Record

_STEPS_PER_FACILITY = 20
_MOST_PINNED = 16


@dataclass(frozen=True, eq=False)
class LinkGraph(Record):
    reach: Array
    """Of each pair of facilities. Negative where there is no link."""
    mirror: Array
    """Some automorphisms that keep kinds, a row each. Any selection is valid; more prune more."""
    conflict_ptr: Array
    conflict_client: Array
    conflict_facility: Array
    """A conflict lists clients with facilities that cannot all cover them."""

    def with_conflict(self, clients: Array, facilities: Array) -> "LinkGraph":
        return replace(
            self,
            conflict_ptr=np.append(self.conflict_ptr, self.conflict_ptr[-1] + len(clients)),
            conflict_client=np.append(self.conflict_client, clients),
            conflict_facility=np.append(self.conflict_facility, facilities),
        )


def new_network(graph: Array, kind: Array, stretch: float, slack: float) -> LinkGraph:
    reach = np.where(np.isfinite(graph), graph * stretch + slack, -1.0)
    mirror = np.array(_automorphisms(graph, kind), dtype=np.int64).reshape(-1, len(kind))
    none = np.zeros(0, dtype=np.int64)
    return LinkGraph(reach, mirror, np.zeros(1, dtype=np.int64), none, none)


def _automorphisms(graph: Array, kind: Array) -> list[list[int]]:
    """For each like pair, one that moves few others; and for small graphs, one that holds any third still."""
    far, count = distances(graph), len(graph)
    looks = [(kind[j], *np.sort(far[j]).round(9)) for j in range(count)]
    like = [[k for k in range(count) if looks[k] == looks[j]] for j in range(count)]
    reach, apart = graph.tolist(), far.tolist()
    found: list[list[int]] = []
    for j, k in combinations(range(count), 2):
        if k not in like[j]:
            continue
        swap = list(range(count))
        swap[j], swap[k] = k, j
        if all(reach[j][v] == reach[k][swap[v]] for v in range(count)):
            found.append(swap)
            continue
        order = np.argsort(np.minimum(far[j], far[k]), kind="stable").tolist()
        pins = [v for v in range(count) if count <= _MOST_PINNED and v not in (j, k) and apart[v][j] == apart[v][k]]
        for pinned in [{}, *({v: v} for v in pins)]:
            wanted = {j: k} | pinned
            if not any(all(row[v] == image for v, image in wanted.items()) for row in found):
                options = {v: [image] for v, image in wanted.items()}
                options |= {v: sorted(like[v], key=lambda to: to != v) for v in order if v not in wanted}
                found += _completed(reach, options)
    return found


def _completed(reach: list[list[float]], options: dict[int, list[int]]) -> list[list[int]]:
    """The first automorphism that picks from the options, if a short backtracking search finds one."""
    order, images, tries = list(options), list[int](), [iter(next(iter(options.values())))]
    for _ in range(_STEPS_PER_FACILITY * len(reach)):
        row = reach[order[len(images)]]
        fitting = (to for to in tries[-1] if to not in images)
        image = next((to for to in fitting if all(row[v] == reach[to][w] for v, w in zip(order, images))), None)
        if image is not None:
            images.append(image)
            if len(images) == len(order):
                return [[image for _, image in sorted(zip(order, images))]]
            tries.append(iter(options[order[len(images)]]))
        elif images:
            images.pop()
            tries.pop()
        else:
            break
    return []


def find_orbits(network: LinkGraph, held: Array, orbit: Array) -> None:
    """Gives each facility the least one that it can become, while those with `held` >= 0 stay where they are."""
    count = len(orbit)
    for j in range(count):
        orbit[j] = j
    for m in range(len(network.mirror)):
        mirror, moved = network.mirror[m], 0
        for j in range(count):
            moved += (held[j] >= 0) & (mirror[j] != j)
        if moved:
            continue
        for j in range(count):
            low, high = min(orbit[j], orbit[mirror[j]]), max(orbit[j], orbit[mirror[j]])
            if low < high:
                for k in range(count):
                    if orbit[k] == high:
                        orbit[k] = low


def has_conflict(network: LinkGraph, owner: Array) -> bool:
    for c in range(len(network.conflict_ptr) - 1):
        e, end = network.conflict_ptr[c], network.conflict_ptr[c + 1]
        while e < end and owner[network.conflict_client[e]] == network.conflict_facility[e]:
            e += 1
        if e == end:
            return True
    return False
