"""What the report's script draws, as plain data."""

from typing import Any

import numpy as np

from locant.data.ragged import Array
from locant.results.maps.marks import PALETTE, Mark, extent, facility_colours, marks
from locant.results.maps.projection import MapProjection
from locant.results.names import captions
from locant.results.scene.figures import key_figures, measure_of, served_distances, unit_of
from locant.results.scene.locations import Locations
from locant.results.scene.service import Service
from locant.results.scene.tables import Table, cells, client_table, facility_table, is_empty, link_table, value_table
from locant.results.scene.view import Scene, View

_GRID = 10_000_000
"""Positions are whole numbers up to this, which keeps the page small."""
_MOST_ROWS, _MOST_VIEWS = 400_000, 200


def content(scene: Scene) -> dict[str, Any]:
    locations = Locations(scene.instance, scene.plan)
    rows = sum(len(service.clients) for service in scene.views[0].services) or scene.instance.data.size
    views = scene.views[: np.clip(_MOST_ROWS // max(rows, 1), 1, _MOST_VIEWS)]
    described = [_view(view, locations) for view in views]
    whole: dict[str, Any] = {"palette": PALETTE, "views": described, "scenarios": len(scene.views), "map": None}
    if scene.instance.space.dimension:
        projection = MapProjection(locations)
        drawn = [marks(view, projection) for view in views]
        low, high = extent([mark for own in drawn for mark in own])
        step = float((high - low).max()) / _GRID
        size = ((high - low) / step).tolist()
        whole["map"] = {"size": size, "step": step, "unit": projection.unit, "remark": projection.remark}
        for view, own in zip(described, drawn):
            view["marks"] = [_mark(mark, low, step, scene) for mark in own]
    return whole | {"values": columns(value_table(scene))}


def columns(table: Table) -> dict[str, list[Any]]:
    """Those that hold something, with numbers cut to the digits that are shown."""
    return {title: cells(_short(column)) for title, column in table.items() if not is_empty(column).all()}


def _short(column: Array) -> Array:
    if column.dtype.kind != "f" or (column[np.isfinite(column)] % 1 == 0).all():
        return column
    return np.array([float(f"{value:.9g}") for value in column.tolist()])


def _view(view: View, locations: Locations) -> dict[str, Any]:
    tables = {"facilities": facility_table, "clients": client_table, "links": link_table}
    return {
        "caption": view.scenario.caption,
        "figures": [figure._asdict() for figure in key_figures(view)],
        "tables": {
            name: columns({t: c for t, c in make(view, locations).items() if t != "scenario"})
            for name, make in tables.items()
        },
        "remarks": view.facilities.remarks(),
        "colours": facility_colours(view).tolist(),
        "histograms": [histogram for service in view.services if (histogram := _histogram(view, service))],
    }


def _histogram(view: View, service: Service) -> dict[str, Any] | None:
    distance, weight = served_distances(service)
    if not len(distance):
        return None
    low, high = min(0.0, distance.min()), distance.max()
    rough = ((high - low) or 1.0) / np.clip(2 * np.sqrt(len(distance)), 6, 30)
    power = 10 ** np.floor(np.log10(rough))
    width = next(step * power for step in (1, 2, 2.5, 5, 10) if step * power >= rough)
    start = np.floor(low / width) * width
    bins = np.floor((distance - start) / width + 1e-9).astype(np.int64)
    rivals = service.allocation.is_rival[np.isfinite(service.allocation.distance)]
    sides = {"captured": ~rivals, "lost": rivals} if service.rivals is not None else {service.name: ~rivals}
    return {
        "measure": measure_of(view, service),
        "unit": unit_of(view, service),
        "of": "places" if service.weight is None else "demand",
        "start": float(start),
        "width": float(width),
        "series": {name: np.bincount(bins, weight * mine, bins.max() + 1).tolist() for name, mine in sides.items()},
    }


def _mark(mark: Mark, low: Array, step: float, scene: Scene) -> dict[str, Any]:
    def flat(points: Array) -> list[int]:
        return list(np.rint(np.clip((points - low) / step, -1e15, 1e15)).astype(np.int64).ravel().tolist())

    def once(values: Array) -> Any:
        return values.tolist() if np.ptp(values) else values[0].item()

    described = {
        "label": mark.label,
        "shape": mark.shape,
        "owner": str(mark.owner),
        "count": len(mark.points),
        "points": list(map(flat, mark.points)) if isinstance(mark.points, list) else flat(mark.points),
        "colour": once(mark.colours),
        "size": once(np.round(mark.sizes, 1)),
    }
    if mark.source == "members":
        return described | {"captions": captions(scene.instance, mark.rows)}
    return described | ({"table": mark.source, "rows": mark.rows.tolist()} if mark.source else {})
