"""Finds the data files, or generates seeded ones of the same sizes.

A data folder holds these CSV files, of which a suite needs only its own:

    orlib/pmed{1,6,10,11,15,16}.csv         from, to, length (each edge once)
    generated/candidates1000_2d.csv         id, x1, x2, weight, cost
    generated/existing1000_2d.csv           id, x1, x2, weight
    generated/grid{5,7,10,15,20}.csv        id, x, y, demand, cost, rival_site
    generated/towns12.csv                   id, x, y, demand
    generated/square100_{1,2}.csv           id, x, y, demand
    us_cities/cities150.csv                 id, lat, lon, demand
    us_cities/depots{40,50,60}.csv          id, lat, lon
    blocks/manhattan_top920.csv             id, x, y, demand
    linked/eilon{10,20,30,40}_{1..5}.csv    id, x, y, demand
    linked/eilon50.csv                      id, x, y, demand
    linked/published.csv                    instance, shape, p, reach, range, and for each of conic and cuts
                                            its _value, _gap and _seconds
    san_francisco/tracts.csv                NAME, POP2000, long, lat
    san_francisco/stores.csv                NAME, long, lat
    san_francisco/distances.csv             DestinationName (a tract), name (a store), distance
"""

import csv
import re
import zlib
from collections.abc import Callable
from pathlib import Path

import numpy as np
import san_francisco

Columns = dict[str, np.ndarray]
PMED_NODES = {1: 100, 6: 200, 10: 200, 11: 300, 15: 300, 16: 400}


class MissingData(Exception):
    pass


class Instances:
    def __init__(self, folder: Path | None, scratch: Path) -> None:
        self.folder, self._scratch = folder, scratch

    def only_generated(self) -> "Instances":
        return Instances(None, self._scratch)

    def file(self, name: str) -> str:
        if self.folder is None:
            return self.generated(name)
        if not (path := self.folder / f"{name}.csv").is_file():
            raise MissingData(f"{path} is missing")
        return str(path)

    def generated(self, name: str) -> str:
        stem = name.rpartition("/")[2]
        if not (path := self._scratch / f"{stem}.csv").exists():
            _write(path, generate(stem))
        return str(path)

    def given_or_generated(self, name: str) -> str:
        """One of the San Francisco tables, or else a generated file, whatever the folder holds."""
        city, _, table = name.rpartition("/")
        if not city:
            return self.generated(name)
        if not (path := self._scratch / f"{city}_{table}.csv").exists():
            _write(path, san_francisco.tables(self.file)[table])
        return str(path)

    def written(self, name: str, text: str) -> str:
        (path := self._scratch / name).write_text(text, encoding="utf-8")
        return str(path)


def _write(path: Path, columns: Columns) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([list(columns), *zip(*(column.tolist() for column in columns.values()))])


def generate(stem: str) -> Columns:
    """The first number in a name is the size, and the whole name is the seed."""
    kind, size = re.findall(r"([a-z_]+)(\d+)", stem)[0]
    return _RECIPES[kind](int(size), np.random.default_rng(zlib.crc32(stem.encode())))


def _roads(n: int, random: np.random.Generator) -> Columns:
    """Beasley's graphs: a ring and random chords, n²/50 edges in all, with lengths from 1 to 100."""
    edges = {(node, node + 1) for node in range(1, n)} | {(1, n)}
    while len(edges) < n * n // 50:
        edges.add(tuple(sorted((random.choice(n, 2, replace=False) + 1).tolist())))
    ends = np.array(sorted(edges))
    return {"from": ends[:, 0], "to": ends[:, 1], "length": random.integers(1, 101, len(ends))}


def _weighted_sites(n: int, random: np.random.Generator) -> Columns:
    """Labbé, Leal and Puerto: coordinates within ±1,000, and weights and costs up to 1."""
    x1, x2 = random.integers(-1000, 1001, (2, n))
    weight, cost = random.integers(1, 1001, (2, n)) / 1000
    return {"x1": x1, "x2": x2, "weight": weight, "cost": cost}


def _grid(side: int, random: np.random.Generator) -> Columns:
    """Gentile et al.: the rival has the cells whose coordinates sum to a multiple of 3."""
    x, y = np.indices((side, side)).reshape(2, -1) + 1
    demand, cost = random.integers(50, 251, len(x)), random.integers(5, 11, len(x))
    return {"x": x, "y": y, "demand": demand, "cost": cost, "rival_site": ((x + y) % 3 == 0).astype(int)}


def _towns(n: int, random: np.random.Generator) -> Columns:
    x, y = random.random((2, n)).round(6)
    return {"x": x, "y": y, "demand": random.integers(1, 101, n)}


def _square(n: int, random: np.random.Generator) -> Columns:
    x, y = random.integers(0, 7001, (2, n))
    return {"x": x, "y": y, "demand": random.integers(1, 201, n)}


def _neighbourhoods(n: int, random: np.random.Generator) -> Columns:
    """In metres, on a square of 10 km. As sites, the first two are required."""
    x, y = random.uniform(0, 10_000, (2, n)).round(2)
    return {"x": x, "y": y, "demand": random.integers(1, 101, n), "required": (np.arange(n) < 2).astype(int)}


def _clustered(n: int, random: np.random.Generator) -> Columns:
    """In km, on a square of 100. All sizes share 60 towns, sized by Zipf's law, and a tenth live in the country."""
    land = np.random.default_rng(0)
    share = 1 / np.arange(1, 61)
    centre, width = land.uniform(5, 95, (2, 60)), 5 * share**0.4
    town = random.choice(60, n, p=share / share.sum())
    x, y = np.where(random.random(n) < 0.1, random.uniform(0, 100, (2, n)), random.normal(centre[:, town], width[town]))
    weight, cost = random.integers(1, 1001, (2, n)) / 1000
    return {"x": x.round(4), "y": y.round(4), "demand": random.integers(1, 101, n), "weight": weight, "cost": cost}


def _streets(n: int, random: np.random.Generator) -> Columns:
    """A matrix from n clients to half as many sites."""
    return {"id": np.arange(1, n + 1), **{str(k + 1): random.integers(1, 10_000, n) for k in range(n // 2)}}


def _unit_demands(n: int, random: np.random.Generator) -> Columns:
    return _towns(n, random) | {"demand": np.ones(n, int)}


def _cities(n: int, random: np.random.Generator) -> Columns:
    """Spread over the extent of the United States, with populations by Zipf's law."""
    lat, lon = random.uniform(26, 48, n).round(5), random.uniform(-123, -71, n).round(5)
    return {"lat": lat, "lon": lon, "demand": (730 / np.arange(1, n + 1) ** 0.8).round(4)}


def _depots(n: int, _: np.random.Generator) -> Columns:
    """Greedy p-median sites among the generated cities."""
    cities = generate("cities150")
    apart = np.hypot(*(cities[axis][:, None] - cities[axis] for axis in ("lat", "lon")))
    nearest, chosen = np.full(len(apart), np.inf), []
    for _site in range(n):
        chosen.append(int((np.minimum(apart, nearest) @ cities["demand"]).argmin()))
        nearest = np.minimum(nearest, apart[chosen[-1]])
    return {axis: cities[axis][chosen] for axis in ("lat", "lon")}


def _blocks(n: int, random: np.random.Generator) -> Columns:
    """A strip of Manhattan's size, in degrees."""
    x, y = random.uniform(0, 0.035, n).round(7), random.uniform(0, 0.19, n).round(7)
    return {"x": x, "y": y, "demand": 700 + random.exponential(400, n).astype(int)}


_RECIPES: dict[str, Callable[[int, np.random.Generator], Columns]] = {
    "pmed": lambda number, random: _roads(PMED_NODES[number], random),
    "roads": _roads,
    "candidates": _weighted_sites,
    "existing": lambda n, random: _weighted_sites(n // 4, random),
    "grid": _grid,
    "towns": _towns,
    "square": _square,
    "clients": _neighbourhoods,
    "sites": _neighbourhoods,
    "clustered": _clustered,
    "streets": _streets,
    "eilon": _unit_demands,
    "cities": _cities,
    "depots": _depots,
    "manhattan_top": _blocks,
}
