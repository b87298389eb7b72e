"""The meaning of expressions for metrics and regions."""

import math

import numpy as np

from locant.data.flat_map import FlatMap
from locant.data.metrics import GreatCircle, Metric, NetworkMetric, TableMetric
from locant.data.norms import MOST_DIMENSIONS, BlockNorm, LpNorm
from locant.data.ragged import Array
from locant.data.regions import Region
from locant.evaluator.core import Evaluator
from locant.evaluator.frame import Frame
from locant.lang.diagnostics import ModelError
from locant.lang.model import SetDeclaration, TableDeclaration
from locant.lang.nodes import Node, Op

_MOST_CORNERS, _MOST_FACETS = 10_000, 1_000_000
_FLAT = 1e-10


def _chosen(evaluate: Evaluator, node: Node, frame: Frame) -> Node:
    while node.op is Op.IF:
        node = node.args[1 if evaluate.truths(node.args[0], frame)[0] else 2]
    return node


def metric_of(evaluate: Evaluator, node: Node, frame: Frame) -> Metric:
    instance = evaluate.instance
    node = _chosen(evaluate, node, frame)
    if node.free or node not in instance.metrics:
        metric = _new_metric(evaluate, node, frame)
        instance.metrics[node] = next((m for m in instance.metrics.values() if _alike(m, metric)), metric)
    return instance.metrics[node]


def _alike(a: Metric, b: Metric) -> bool:
    return isinstance(a, LpNorm) and isinstance(b, LpNorm) and a.p == b.p


def _new_metric(evaluate: Evaluator, node: Node, frame: Frame) -> Metric:
    data, dimension = evaluate.instance.data, evaluate.instance.space.dimension
    if isinstance(node.data, TableDeclaration):
        return TableMetric(data.tables[node.data])
    if isinstance(node.data, SetDeclaration):
        return NetworkMetric(data.networks[node.data], data.sets[node.data])
    if node.data == "block":
        return _block(_corners(evaluate, node, frame, dimension), node)
    numbers = [float(value[0]) for value in evaluate.values(node.args, frame)]
    if node.data == "lp":
        if not numbers[0] >= 1:
            raise ModelError(f"`lp({numbers[0]:g})` is not a norm", node.span, "p must be at least 1")
        return LpNorm(numbers[0], dimension)
    if numbers and not 0 < numbers[0] < np.inf:
        raise ModelError(f"a sphere's radius is a positive number, not {numbers[0]:g}", node.span)
    return GreatCircle(*numbers)


def _block(corners: Array, node: Node) -> BlockNorm:
    count, dimension = corners.shape
    help = "give fewer corners, or use `lp(p)`"
    if count > _MOST_CORNERS or dimension > MOST_DIMENSIONS:
        message = f"a block norm takes at most {_MOST_CORNERS:,} corners, in at most {MOST_DIMENSIONS} dimensions"
        raise ModelError(message, node.span, help)
    if np.linalg.matrix_rank(corners, tol=_FLAT * np.abs(corners).max()) < dimension:
        raise ModelError("these corners make a flat unit ball", node.span, "they must span every direction")
    mirrored = len(np.unique(np.vstack([corners, -corners]) + 0.0, axis=0))
    if (facets := _most_facets(mirrored, dimension)) > _MOST_FACETS:
        message = f"this unit ball may have {facets:.3g} facets, past the limit of {_MOST_FACETS:,}"
        raise ModelError(message, node.span, help)
    return BlockNorm(corners)


def _most_facets(corners: int, dimension: int) -> int:
    """Those of the cyclic polytope (McMullen, 1970), which can be counted without making the hull."""
    low, high = dimension // 2, (dimension + 1) // 2
    return math.comb(corners - high, low) + math.comb(corners - low - 1, high - 1)


def _corners(evaluate: Evaluator, node: Node, frame: Frame, dimension: int) -> Array:
    corners = evaluate.value(node.args[0], frame).spread().items.spread()
    if not len(corners) or not np.isfinite(corners.items).all():
        raise ModelError("corners are lists of finite numbers", node.span)
    dimension = dimension or max(1, int(corners.sizes[0]))
    if len(wrong := corners.sizes[corners.sizes != dimension]):
        raise ModelError(f"a corner has {wrong[0]} coordinates, but the points have {dimension}", node.span)
    points: Array = corners.items.reshape(-1, dimension)
    return points


def region_of(evaluate: Evaluator, node: Node, frame: Frame) -> Region:
    region, space = _stated_region(evaluate, node, frame), evaluate.instance.space
    return space.region(region) if isinstance(space, FlatMap) else region


def _stated_region(evaluate: Evaluator, node: Node, frame: Frame) -> Region:
    node, dimension = _chosen(evaluate, node, frame), evaluate.instance.space.dimension
    if node.data == "polygon":
        if dimension != 2:
            raise ModelError(f"a polygon lies in the plane, but the points have {dimension} coordinates", node.span)
        region = Region.polygon(_corners(evaluate, node, frame, dimension))
        if region is None:
            raise ModelError("this polygon is not convex", node.span, "list three or more corners in order around it")
        return region
    corners = [bag.spread().items for bag in evaluate.values(node.args, frame)]
    for corner in corners:
        if len(corner) not in (1, dimension):
            raise ModelError(f"a corner has {len(corner)} coordinates, but the points have {dimension}", node.span)
    low, high = (np.broadcast_to(corner, dimension) for corner in corners)
    if not (low <= high).all():
        raise ModelError("this box is empty", node.span, "give its lowest corner first")
    return Region.box(low, high)
