"""spopt's San Francisco data, in the columns of the generated clients, sites and streets."""

import csv
from collections.abc import Callable

import numpy as np

METRES_A_DEGREE = 111_195
LATITUDE = 37.75
REQUIRED_SITES = 2


def tables(file: Callable[[str], str]) -> dict[str, dict[str, np.ndarray]]:
    tracts, stores, trips = (_rows(file(f"san_francisco/{name}")) for name in ("tracts", "stores", "distances"))
    metres = {(trip["DestinationName"], trip["name"]): float(trip["distance"]) for trip in trips}
    clients = _places(tracts) | {"demand": np.array([int(tract["POP2000"]) for tract in tracts])}
    sites = _places(stores) | {"required": (np.arange(len(stores)) < REQUIRED_SITES).astype(int)}
    streets = {site: np.array([metres[client, site] for client in clients["id"]]) for site in sites["id"]}
    return {"clients": clients, "sites": sites, "streets": {"id": clients["id"], **streets}}


def _rows(path: str) -> list[dict[str, str]]:
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _places(rows: list[dict[str, str]]) -> dict[str, np.ndarray]:
    """In metres, on a flat map of the city."""
    lon, lat = (METRES_A_DEGREE * np.array([float(row[axis]) for row in rows]) for axis in ("long", "lat"))
    return {"id": np.array([row["NAME"] for row in rows]), "x": lon * np.cos(np.radians(LATITUDE)), "y": lat}
