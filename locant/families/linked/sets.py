"""Sets of clients such that whatever one facility can cover lies within one of them."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from locant.compiler.geometry.demands import Balls
from locant.compiler.templates.candidates import TooManyCandidates, dominating_points
from locant.data import ragged
from locant.data.norms import LpNorm
from locant.data.ragged import Array
from locant.families.linked.frame import WIDER, UnitFrame, lengths_between
from locant.families.linked.graphs import kinds_of
from locant.families.linked.problem import LinkedCover
from locant.runtime.jit import Record
from locant.runtime.limits import Limits, OutOfTime
from locant.runtime.thresholds import threshold

LOOSE = 1 + 1e-5
"""A set has the clients within this factor of their radius from its site."""
_SAMPLE, _MOST_SAMPLED = 200, 2_000_000
_MOST_SWEPT = 1000
_MOST_CROSSINGS = 40_000
_MOST_LENGTHS = 5e7
_MOST_ENTRIES = 4e6
_CELLS_PER_CLIENT = 100
_CHUNK = 100_000


@dataclass(frozen=True, eq=False)
class CoverSets(Record):
    kinds: Array
    """Of each facility."""
    ptr: Array
    item: Array
    holder_ptr: Array
    holder: Array
    """For each kind, a list of all its sets and then, for each client, a list of those that hold it."""


def cover_sets(frame: UnitFrame, limits: Limits) -> tuple[CoverSets, Array]:
    """With the sites that they belong to, a row each."""
    problem, kind = frame.scaled, kinds_of(frame.scaled)
    clients, kinds = len(problem.weight), int(kind.max()) + 1
    sites, sizes, items, rows, holders = (list[Array]() for _ in range(5))
    for number in range(kinds):
        radii = problem.radii[np.argmax(kind == number)]
        places, margin = _sites(problem, radii * WIDER + frame.slack, kinds, limits)
        size, item = _members(problem, places, margin, radii * LOOSE + 4 * frame.slack, limits)
        own = sum(map(len, sizes)) + np.arange(np.count_nonzero(size))
        rows += [np.full(len(own), number * (clients + 1)), number * (clients + 1) + 1 + item]
        holders += [own, np.repeat(own, size[size > 0])]
        sites.append(places[size > 0])
        sizes.append(size[size > 0])
        items.append(item)
    row = np.concatenate(rows)
    ptr, holder = ragged.pointers(np.concatenate(sizes)), np.concatenate(holders)[np.argsort(row, kind="stable")]
    holder_ptr = ragged.grouped(row, kinds * (clients + 1))
    return CoverSets(kind, ptr, np.concatenate(items).astype(np.int32), holder_ptr, holder), np.vstack(sites)


def _sites(problem: LinkedCover, radii: Array, kinds: int, limits: Limits) -> tuple[Array, Array]:
    """Sites, and a margin for each, such that any place covers no more than some site does with its margin added."""
    points, (dimension, clients) = problem.points, problem.points.shape
    sample = slice(None, None, 1 + clients // max(1, min(_SAMPLE, _MOST_SAMPLED // clients)))
    apart = lengths_between(problem, points.T[sample], points)
    crossings = (apart <= radii[sample, None] + radii).mean() * clients**2 / 2
    if dimension == 2 and clients <= threshold(_MOST_SWEPT, 8) and crossings <= _MOST_CROSSINGS:
        with suppress(TooManyCandidates):
            places = dominating_points(Balls(problem.norm, points, radii), problem.region, limits.expired).positions
            return places, np.zeros(len(places))
    spread = radii * problem.norm.stretch
    low, high = (points - spread).min(axis=1), (points + spread).max(axis=1)
    if problem.region is not None:
        low, high = (np.clip(side, problem.region.low, problem.region.high) for side in (low, high))
    cells = min(_MOST_LENGTHS / clients, _MOST_ENTRIES / (apart <= radii).sum(axis=1).mean()) / kinds
    steps = max(1, int(min(cells, _CELLS_PER_CLIENT * clients) ** (1 / dimension)))
    half = (high - low) / steps / 2
    norm = problem.norm
    corner = norm.length(half[:, None])[0] if isinstance(norm, LpNorm) else (np.abs(norm.polar_corners) @ half).max()
    if corner > radii.max() and clients <= cells:
        return points.T, radii
    index = np.arange(steps**dimension)[:, None] // steps ** np.arange(dimension) % steps
    return low + (2 * index + 1) * half, np.full(len(index), corner)


def _members(problem: LinkedCover, places: Array, margin: Array, radii: Array, limits: Limits) -> tuple[Array, Array]:
    sizes, items = [np.zeros(0, dtype=np.int64)], [np.zeros(0, dtype=np.int64)]
    step = 1 + _CHUNK // len(radii)
    for at in range(0, len(places), step):
        if limits.expired():
            raise OutOfTime
        part = slice(at, at + step)
        is_near = lengths_between(problem, places[part], problem.points) <= radii + margin[part, None]
        sizes.append(is_near.sum(axis=1))
        items.append(is_near.nonzero()[1])
    return np.concatenate(sizes), np.concatenate(items)
