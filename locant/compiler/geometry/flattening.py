"""Facilities anywhere on the globe, as two problems in the plane.

Let a cap of angle a, under a right angle, hold the points and the regions. No facility gains by leaving it, and there
the azimuthal equidistant projection multiplies each distance by between 1 and K = a / sin a. So on the map shrunk by K
no distance to a facility is too long, and a model that never gains from distance has a bound there. On the map as it
is none is too short, so its plans hold on the sphere.
"""

import copy
import math
from dataclasses import replace

import numpy as np

from locant.compiler.encodings.encoder import pulls
from locant.compiler.encodings.limits import refresh, tighten
from locant.compiler.lowering.task import lower_task
from locant.compiler.terms.placed import Closest, Covers, Distance, Within
from locant.data.flat_map import FlatMap, FlatMetric, outline
from locant.data.metrics import GreatCircle, Metric
from locant.data.norms import Norm
from locant.data.projection import Equidistant
from locant.data.ragged import Array
from locant.data.regions import Region
from locant.evaluator.instance import Follower, Instance
from locant.evaluator.slots import Plan, Slot
from locant.evaluator.task import Task
from locant.lang.diagnostics import NotSupported, Span
from locant.lang.model import PlacedSet
from locant.lang.nodes import Op, walk

_WIDEST_CAP = math.radians(85)
_PROJECT = "give the points plane coordinates `x` and `y`, or `choose` among candidate points"


def _placing(task: Task) -> list[Slot]:
    return [
        slot
        for slot in (*task.slots, *(s for f in task.followers for s in f.slots))
        if isinstance(slot.decision, PlacedSet)
    ]


def _metrics(instance: Instance) -> list[Metric]:
    return [instance.metric, *(role.metric for role in instance.roles.of_tag.values() if role.metric)]


def is_on_the_globe(task: Task) -> bool:
    instance = task.instance
    metrics = (instance.roles.of_tag[slot.tag].metric or instance.metric for slot in _placing(task))
    return instance.space.is_geographic and any(isinstance(metric, GreatCircle) for metric in metrics)


def _refusal(what: str, span: Span | None, help: str = _PROJECT) -> NotSupported:
    return NotSupported(f"not supported: {what}, for a facility placed on the globe", span, help)


class Flattened:
    """The task on a map. If `is_hopeful`, distances to its facilities are never too long, else never too short."""

    def __init__(self, task: Task, is_hopeful: bool) -> None:
        instance, placing = task.instance, _placing(task)
        _refuse_coordinates(task, placing)
        radii = {m.radius if isinstance(m, GreatCircle) else 0.0 for m in _metrics(instance) if m.reaches_everywhere}
        if len(radii) > 1:
            raise _refusal("a second metric", placing[0].decision.span)
        self.radius = radii.pop()
        chart, self.angle = _chart(task, placing)
        self.stretch = 1 / float(np.sinc(self.angle / np.pi))
        scale = self.radius / (self.stretch if is_hopeful else 1.0)
        self.map = FlatMap(instance.space, chart, scale, is_hopeful)
        self._twins = {s: replace(s, region=s.region and self.map.region(s.region)) for s in placing}
        held = {
            s: self.map.drawn(value.T).T if isinstance(s.decision, PlacedSet) else value
            for s, value in task.fixed.items()
        }
        self.task = replace(
            task,
            instance=self._instance(instance),
            slots=self._slots(task.slots),
            fixed=held,
            followers=tuple(map(self._follower, task.followers)),
            pinned=tuple((self._follower(follower), costs) for follower, costs in task.pinned),
        )

    def _slots(self, slots: tuple[Slot, ...] | list[Slot]) -> tuple[Slot, ...]:
        return tuple(self._twins.get(slot, slot) for slot in slots)

    def _follower(self, follower: Follower) -> Follower:
        return replace(follower, slots=self._slots(follower.slots))

    def _instance(self, instance: Instance) -> Instance:
        metric = FlatMetric(self.radius, np.concatenate([slot.axes[0] for slot in self._twins]))
        twin = copy.copy(instance)
        twin.space, twin.roles = self.map, copy.copy(instance.roles)
        twin.metric = metric if isinstance(instance.metric, GreatCircle | Norm) else instance.metric
        twin.roles.of_tag = {
            tag: replace(role, metric=metric) if isinstance(role.metric, GreatCircle) else role
            for tag, role in instance.roles.of_tag.items()
        }
        twin.slots_of = {decision: list(self._slots(slots)) for decision, slots in instance.slots_of.items()}
        twin.followers = list(map(self._follower, instance.followers))
        return twin

    def on_the_globe(self, plan: Plan) -> dict[Slot, Array]:
        originals = {twin: slot for slot, twin in self._twins.items()}
        return {
            originals.get(slot, slot): _inside(self.map.in_degrees(value.T).T, originals[slot].region)
            if slot in originals
            else value
            for slot, value in plan.items()
        }

    def check_that_nearer_is_better(self) -> None:
        lowered = lower_task(self.task, is_pooled=True)
        graph = lowered.finite_graph()
        # The trial encoding needs limits on the distances. Which they are does not bear on which way it pulls.
        for atoms in (term.atoms for term in lowered.lowering.positions.values()):
            graph.lower[atoms], graph.upper[atoms] = -np.pi * self.radius, np.pi * self.radius
        refresh(graph)
        tighten(graph)
        probe = pulls(graph, lowered.cost.finite)
        for term in graph.terms:
            is_length = isinstance(term, Distance | Closest)
            if (is_length or isinstance(term, Within | Covers)) and len(probe.sides(term)[is_length]):
                raise _refusal("gaining from distance", term.span)


def _refuse_coordinates(task: Task, placing: list[Slot]) -> None:
    players = [follower.player for follower in (*task.followers, *(follower for follower, _ in task.pinned))]
    goals = [*task.objectives, *(o for o, _ in task.limits), *(o for player in players for o in player.objectives)]
    rules = [*task.requirements, *(requirement for player in players for requirement in player.requirements)]
    decisions = {slot.decision for slot in task.instance.slots if isinstance(slot.decision, PlacedSet)}
    for node in walk([*(goal.value for goal in goals), *(rule.truths for rule in rules)]):
        if node.op is Op.COLUMN and node.data[0] != "id" and node.args[0].type.origins & decisions:
            help = f"to confine `{placing[0].name}`, use `with region = box([west, south], [east, north])`"
            raise _refusal("reading its coordinates", node.span, help)


def _chart(task: Task, placing: list[Slot]) -> tuple[Equidistant, float]:
    """With the angle of a cap that holds all that matters."""
    parts = [members.globe for members in task.instance.data.sets.values() if members.globe is not None]
    parts += [value.T for slot, value in task.fixed.items() if isinstance(slot.decision, PlacedSet)]
    parts += [outline(slot.region).reshape(2, -1) for slot in placing if slot.region]
    points = np.hstack(parts)
    chart = Equidistant(points)
    # A region's sides can bulge a little between its samples.
    angle = 1.001 * float(np.hypot(*chart.plane(points)).max())
    if angle > _WIDEST_CAP:
        help = "`choose` among candidate points, or split the model by continent"
        raise _refusal("points or regions spread over more than a hemisphere", placing[0].decision.span, help)
    return chart, angle


def _inside(points: Array, region: Region | None) -> Array:
    """Degrees, a row a point, moved into the region if the map left them just outside."""
    if region is None:
        return points
    middle = outline(region).mean(axis=(1, 2))
    points = points + np.outer(np.round((middle[0] - points[:, 0]) / 360), [360, 0])
    points = np.clip(points, region.low, region.high)
    room = region.limits - region.normals @ middle
    beyond = ((points - middle) @ region.normals.T / room).max(axis=1, initial=1.0)
    return np.where(beyond[:, None] > 1, middle + (points - middle) / beyond[:, None], points)
