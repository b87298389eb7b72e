"""Outlines: what a facility covers, in its metric's own shape, and the region that it may stand in."""

from collections.abc import Iterator

import numpy as np

from locant.data.metrics import GreatCircle, Metric
from locant.data.norms import BlockNorm, LpNorm, convex_polygon
from locant.data.ragged import Array
from locant.data.regions import Region
from locant.results.scene.locations import Locations
from locant.results.scene.view import View

_TURN = np.linspace(0, 2 * np.pi, 96, endpoint=False)


def coverage(view: View, locations: Locations) -> Iterator[tuple[int, Array]]:
    """Facilities' rows, each with a ring that runs anticlockwise. On a line it is the two ends.

    In more than two dimensions it is the ball's shadow on the first two. Networks and tables have no shape.
    """
    instance, facilities = view.scene.instance, view.facilities
    metrics, which = instance.roles.own_metrics(facilities.members)
    known = [metric or instance.metric for metric in metrics]
    balls = [_unit_ball(metric) if locations.is_native else None for metric in known]
    centres, radii = locations.flat(facilities.members), view.radii
    for row in np.flatnonzero((radii > 0) & (radii < np.inf) & ~np.isnan(centres[:, 0])).tolist():
        metric, ball = known[which[row]], balls[which[row]]
        if facilities.groups[facilities.group[row]].status == "removed":
            continue
        if ball is not None:
            yield row, centres[row] + radii[row] * ball
        elif isinstance(metric, GreatCircle) and locations.in_degrees:
            angle = radii[row] / metric.radius
            # One that holds both poles is most of the globe, and no ring on a map encloses it.
            if np.degrees(angle) < 90 + abs(centres[row, 1]):
                yield row, _geodesic_circle(centres[row], angle)


def _unit_ball(metric: Metric) -> Array | None:
    if not isinstance(metric, LpNorm | BlockNorm):
        return None
    if metric.dimension == 1:
        return np.array([[-1.0, 0.0], [1.0, 0.0]]) * np.abs(metric.corners).max()
    if isinstance(metric, BlockNorm):
        return convex_polygon(metric.corners[:, :2])
    flat = LpNorm(metric.p, 2)
    if flat.corner_counts():
        return convex_polygon(flat.corners)
    directions = np.array([np.cos(_TURN), np.sin(_TURN)])
    return (directions / flat.length(directions)).T


def _geodesic_circle(centre: Array, angle: float) -> Array:
    """Longitudes run on past 180 without a jump. A circle that holds a pole is closed along the edge of the map."""
    lon, lat, pole = centre[0], np.radians(centre[1]), np.copysign(90.0, centre[1])
    bearing = _TURN + np.pi * (pole < 0)
    up = np.sin(lat) * np.cos(angle) + np.cos(lat) * np.sin(angle) * np.cos(bearing)
    out = np.cos(lat) * np.cos(angle) - np.sin(lat) * np.sin(angle) * np.cos(bearing)
    east = -np.sin(angle) * np.sin(bearing)
    ring = np.column_stack([lon + np.degrees(np.arctan2(east, out)), np.degrees(np.arcsin(np.clip(up, -1, 1)))])
    if np.degrees(angle) <= 90 - abs(centre[1]):
        return ring
    # Just short of a full turn, so that the parts of a ring that is cut at the antimeridian do not touch.
    left, right, beyond_pole = lon - 179.999999, lon + 179.999999, ring[0, 1]
    edge = ring[1:][np.argsort(ring[1:, 0])]
    ring = np.vstack([[left, beyond_pole], edge, [right, beyond_pole], [right, pole], [left, pole]])
    return ring if pole > 0 else ring[::-1]


def clipped(ring: Array, normal: Array, limit: float) -> Array:
    """The part of a polygon with `normal @ x <= limit` (Sutherland and Hodgman, 1974)."""
    after = np.roll(ring, -1, axis=0)
    here, there = ring @ normal - limit, after @ normal - limit
    crosses = here * there < 0
    crossing = ring + (after - ring) * (here / np.where(crosses, here - there, 1.0))[:, None]
    return np.stack([ring, crossing], axis=1)[np.column_stack([here <= 0, crosses])]


def outline(region: Region) -> Array | None:
    """None unless it is bounded, in at least two dimensions."""
    if len(region.low) < 2 or not np.isfinite([region.low[:2], region.high[:2]]).all():
        return None
    (left, bottom), (right, top) = region.low[:2], region.high[:2]
    ring = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
    for normal, limit in zip(region.normals, region.limits):
        ring = clipped(ring, normal, limit)
    return ring
