"""Coordinate reference systems. Plain longitude and latitude need no library; the others need pyproj."""

import re
from functools import cache
from typing import Any

import numpy as np

from locant.data.ragged import Array
from locant.lang.diagnostics import DataError
from locant.lang.extras import from_extra

DEGREES = "EPSG:4326"
PLANE = "plane"
"""The user's word that coordinates are planar, and tied to no place on the Earth."""
_NAMES_OF_DEGREES = r"(?i)(urn:ogc:def:crs:|\+init=)?(EPSG:[\d.]*:?4326|OGC:[\d.]*:?CRS84|WGS ?84)"
_UNITS = {"metre": "m", "kilometre": "km", "foot": "ft", "US survey foot": "US ft"}


@cache
def _system(crs: str) -> Any:
    pyproj = from_extra("pyproj", "geo", f"the coordinate system {crs[:40]}")
    try:
        return pyproj.CRS(crs)
    except (pyproj.exceptions.CRSError, ValueError):
        raise DataError(
            f"`{crs[:80]}` is not a coordinate system", help='name one: `with crs = "EPSG:27700"`'
        ) from None


@cache
def canonical(crs: str) -> str:
    """One spelling for each system: its code, where it has one."""
    if crs == PLANE or re.fullmatch(_NAMES_OF_DEGREES, crs):
        return crs if crs == PLANE else DEGREES
    system = _system(crs)
    if not (system.is_geographic or system.is_projected):
        return PLANE
    code = system.to_authority(min_confidence=90)
    name = ":".join(code) if code else system.to_wkt()
    return DEGREES if re.fullmatch(_NAMES_OF_DEGREES, name) else name


def is_geographic(crs: str) -> bool:
    return crs == DEGREES or (crs != PLANE and _system(crs).is_geographic)


def title(crs: str) -> str:
    return crs if "[" not in crs else f"`{_system(crs).name}`"


def unit(crs: str) -> str:
    if is_geographic(crs):
        return "degrees"
    name = _system(crs).axis_info[0].unit_name
    return str(_UNITS.get(name, name))


def converted(coordinates: Array, source: str, target: str, owner: str) -> Array:
    """Longitudes or eastings, then latitudes or northings. A height is carried along in a projected target."""
    if source == target:
        return coordinates
    pyproj = from_extra("pyproj", "geo", f"converting {owner} from {title(source)}")
    try:
        transformer = pyproj.Transformer.from_crs(_system(source), _system(target), always_xy=True)
        moved = np.array(
            transformer.transform(*coordinates[:2].tolist() if len(coordinates[0]) == 1 else coordinates[:2])
        )
    except pyproj.exceptions.ProjError:
        raise DataError(f"{owner} cannot be converted from {title(source)} to {title(target)}") from None
    if len(lost := np.flatnonzero(~np.isfinite(moved).all(axis=0))):
        x, y = coordinates[:2, lost[0]]
        message = f"{owner}: ({x:g}, {y:g}) cannot be converted from {title(source)} to {title(target)}"
        raise DataError(message, help='if its system is another, say so: `with crs = "EPSG:…"`')
    return moved if is_geographic(target) else np.vstack([moved, coordinates[2:]])


def stretch(crs: str, degrees: Array) -> float:
    """The projection's scale at the middle of these points, in the direction where it is farthest from 1."""
    pyproj = from_extra("pyproj", "geo", f"the coordinate system {title(crs)}")
    try:
        factors = pyproj.Proj(_system(crs)).get_factors(*degrees[:, np.argsort(degrees[1])[degrees.shape[1] // 2]])
    except pyproj.exceptions.ProjError:
        return 1.0
    scale = max(factors.meridional_scale, factors.parallel_scale, key=lambda factor: abs(factor - 1))
    return float(scale) if np.isfinite(scale) else 1.0
