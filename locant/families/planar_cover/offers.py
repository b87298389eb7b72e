"""Placed facilities as a choice among candidates, where more coverage is never worse (Church 1984).

Any point can move to a candidate that lies in all its balls, so nothing is lost. On the globe the balls are caps, which
the stereographic projection draws as exact discs.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from locant.compiler.encodings.encoder import pulls
from locant.compiler.encodings.limits import tighten
from locant.compiler.geometry.demands import Balls, Demands
from locant.compiler.lowering.pooled import most_needed
from locant.compiler.lowering.task import Lowered, lower_task
from locant.compiler.structure.placed import radii_of
from locant.compiler.structure.reading import Mismatch
from locant.compiler.templates.candidates import Candidates, dominating_points, why_no_candidates
from locant.compiler.templates.helly import Locator, UndecidedDemands
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.placed import Closest, Covers
from locant.data import ragged
from locant.data.metrics import GreatCircle, Metric
from locant.data.norms import LpNorm, Norm
from locant.data.projection import Stereographic
from locant.data.ragged import Array
from locant.data.regions import Region
from locant.evaluator.slots import Slot
from locant.lang.model import PlacedSet


@dataclass
class _LikeFacilities:
    """The facilities of a slot that have one radius."""

    facilities: Array
    radius: float
    balls: Balls
    ball_of: dict[tuple[int, float], int]
    chart: Stereographic | None
    found: Candidates

    def in_space(self, points: Array) -> Array:
        """From the balls' plane to the data's coordinates, a row a point."""
        return points if self.chart is None else self.chart.degrees(points.T).T

    def deepest(self, candidate: int, region: Region | None) -> Array:
        """A candidate lies on its balls' edges. Where they only just meet, it is the one point there is."""
        ball = self.found.ball[self.found.ptr[candidate] : self.found.ptr[candidate + 1]]
        first, active = np.zeros(len(ball), dtype=np.int64), np.ones(len(ball), dtype=bool)
        shapes = self.balls.centers[:, ball], self.balls.radii[ball], first
        with suppress(UndecidedDemands):
            located = Locator(Demands((region,), (self.balls.norm,), first, first - 1, *shapes, active)).locate(active)
            if located.is_feasible:
                return np.asarray(located.positions[0])
        return np.asarray(self.found.positions[candidate])


@dataclass
class CandidateOffer:
    slot: Slot
    kinds: list[_LikeFacilities]
    copies: int

    @property
    def groups(self) -> list[tuple[int, int]]:
        return [(len(kind.found.ptr) - 1, len(kind.facilities)) for kind in self.kinds]

    @property
    def labels(self) -> list[str]:
        points = (point for kind in self.kinds for point in kind.in_space(kind.found.positions).tolist())
        return [" ".join(f"{c:.9g}" for c in point) for point in points]

    def covering(self, first: int, members: Array, limit: Array, own_radii: bool) -> Affine:
        total = Affine.constant(np.zeros(len(members)))
        for kind in self.kinds:
            count, balls = len(kind.found.ptr) - 1, len(kind.balls.radii)
            # Two more lists: all candidates, for no limit, and none, for a negative one.
            holders = np.append(
                ragged.owners(kind.found.ptr)[np.argsort(kind.found.ball, kind="stable")], np.arange(count)
            )
            ptr = ragged.pointers(np.append(np.bincount(kind.found.ball, minlength=balls), [count, 0]))
            radii = np.minimum(limit, kind.radius if own_radii else np.inf).tolist()
            keys = zip(members.tolist(), radii)
            which = [balls if r == np.inf else kind.ball_of[m, r] if r >= 0 else balls + 1 for m, r in keys]
            total += Affine.of_atoms(first + holders).summed(ptr)[np.array(which, dtype=np.int64)]
            first += count
        return total

    def positions(self, picked: Array) -> Array:
        """Each as deep inside its candidate's balls as it can be. Spare facilities repeat the others."""
        slot, rows = self.slot, []
        for kind in self.kinds:
            counts, picked = np.split(picked, [len(kind.found.ptr) - 1])
            chosen = np.repeat(np.arange(len(counts)), np.round(counts).astype(int))
            if slot.fewest == slot.most:
                chosen = np.resize(chosen if len(chosen) else np.zeros(1, dtype=np.int64), len(kind.facilities))
            points = np.array([kind.deepest(k, slot.region) for k in chosen.tolist()])
            rows.append(kind.in_space(points.reshape(-1, kind.balls.norm.dimension)))
        order = np.argsort(np.concatenate([kind.facilities[: len(own)] for kind, own in zip(self.kinds, rows)]))
        return np.vstack(rows)[order]


_Family = tuple[Array, float, Balls, dict[tuple[int, float], int], Stereographic | None]


def _balls(metric: Metric, centers: Array, radii: Array, slot: Slot) -> tuple[Balls, Stereographic | None]:
    if isinstance(metric, Norm):
        return Balls(metric, centers, radii), None
    assert isinstance(metric, GreatCircle)
    chart = Stereographic(centers)
    if slot.region is not None or (discs := chart.discs(centers, radii / metric.radius)) is None:
        raise Mismatch(f"`{slot.name}` has a region on the globe, or clients all round it")
    return Balls(LpNorm(2.0, 2), *discs), chart


def _families(lowered: Lowered, slot: Slot) -> list[_Family]:
    instance = lowered.task.instance
    terms = [term for term in lowered.graph.terms if isinstance(term, Covers) and term.slot is slot]
    own = instance.roles.radii(slot.members)
    norms = {term.norm for term in terms} or {LpNorm(2.0, instance.space.dimension)}
    if len(norms) > 1 or (slot.fewest < slot.most and len(np.unique(own)) > 1):
        raise Mismatch(f"`{slot.name}` has several norms, or several radii and no fixed number")
    families = []
    for radius in np.unique(own).tolist():
        facilities = np.flatnonzero(own == radius)
        pairs = (pair for t in terms for pair in zip(t.member.tolist(), radii_of(lowered, t)[facilities[0]].tolist()))
        keys = [pair for pair in dict.fromkeys(pairs) if 0 <= pair[1] < np.inf]
        centers = instance.space.coordinates(np.array([member for member, _ in keys], dtype=np.int64))
        balls, chart = _balls(next(iter(norms)), centers, np.array([r for _, r in keys], dtype=float), slot)
        if (reason := why_no_candidates(balls, slot.region)) is not None:
            raise Mismatch(reason)
        families.append((facilities, radius, balls, {key: k for k, key in enumerate(keys)}, chart))
    return families


def candidate_lowering(pooled: Lowered) -> Callable[[Callable[[], bool]], Lowered]:
    """Checks that candidates are exact here. The result finds them, unless its argument says that time is up."""
    lower, graph = pooled.lowering, pooled.finite_graph()
    if lower.tells_apart or lower.trees or any(isinstance(term, Closest) for term in graph.terms):
        raise Mismatch("the model asks more of its placed facilities than that they cover given points")
    tighten(graph)
    probe = pulls(graph, pooled.cost.finite)
    if any(isinstance(term, Covers) and len(probe.sides(term)[0]) for term in graph.terms):
        raise Mismatch("more coverage is sometimes worse")
    families = {
        slot: _families(pooled, slot)
        for slot in pooled.task.slots
        if isinstance(slot.decision, PlacedSet) and slot.most
    }

    def with_candidates(is_expired: Callable[[], bool]) -> Lowered:
        offers = {}
        for slot, own in families.items():
            found = [dominating_points(balls, slot.region, is_expired) for _, _, balls, *_ in own]
            kinds = [_LikeFacilities(*family, candidates) for family, candidates in zip(own, found)]
            # With no fixed number, `count` can reward facilities that add no coverage.
            needed = most_needed(lower, slot)
            offers[slot] = CandidateOffer(slot, kinds, max(needed, -(-slot.most // len(found[0].positions))))
        return lower_task(pooled.task, is_pooled=True, offers=offers)

    return with_candidates
