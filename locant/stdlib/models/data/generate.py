"""Writes the made-up sample data. None of it describes a real place."""

import csv
import math
from pathlib import Path
from random import Random
from string import ascii_uppercase
from typing import Any

Row = dict[str, Any]


def write(name: str, rows: list[Row]) -> None:
    with Path(__file__).with_name(f"made_up_{name}.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def spot(random: Random, name: str, **ranges: tuple[int, int]) -> Row:
    ranges = {"x": (0, 100), "y": (0, 100), **ranges}
    return {"id": name, **{column: random.randint(*limits) for column, limits in ranges.items()}}


def market(random: Random) -> None:
    cells = [
        {
            "id": f"{ascii_uppercase[x]}{y + 1}",
            "x": x + 1,
            "y": y + 1,
            "demand": random.randint(50, 250),
            "cost": random.randint(5, 10),
            "rival_site": int(random.random() < 1 / 3),
        }
        for x in range(6)
        for y in range(6)
    ]
    write("market", cells)


def plants(random: Random) -> None:
    money = {"fixed_cost": (200, 500), "unit_cost": (1, 4), "worth": (2, 9), "price": (2, 6)}
    sites = [spot(random, name, **money) for name in ascii_uppercase[:8]]
    customers = [spot(random, f"c{k + 1}", demand=(1, 9)) for k in range(20)]
    costs, ranks = [], []
    for customer in customers:
        away = {s["id"]: math.dist((customer["x"], customer["y"]), (s["x"], s["y"])) for s in sites}
        liked = sorted(away, key=lambda site: away[site] + random.uniform(0, 80))
        costs.append({"id": customer["id"], **{site: round(customer["demand"] * away[site]) for site in away}})
        ranks.append({"id": customer["id"], **{site: liked.index(site) + 1 for site in away}})
    for site in sites:
        site["capacity"] = 5 * random.randint(5, 9)
    for customer in customers:
        customer["chain"] = random.randint(1, 14)
    for name, rows in {"plants": sites, "customers": customers, "costs": costs, "ranks": ranks}.items():
        write(name, rows)


def threats(random: Random) -> None:
    sites = [spot(random, name, weight=(1, 9), cost=(2, 6)) for name in ascii_uppercase[:14]]
    sites = [{**site, "built": int(k < 3)} for k, site in enumerate(sites)]
    kinds = ["dump", "incinerator", "quarry"]
    write("sites", sites)
    write("nuisances", [{"id": kind} for kind in kinds])
    write("weights", [{"id": site["id"], **{kind: random.randint(1, 9) for kind in kinds}} for site in sites])


def stores(random: Random) -> None:
    roles = ["required"] + 8 * ["candidate"] + 3 * ["competitor"]
    sites = [spot(random, name, attraction=(1, 3), capacity=(25, 45)) for name in ascii_uppercase[: len(roles)]]
    write("stores", [{**site, "role": role} for site, role in zip(sites, roles)])


def districts(random: Random) -> None:
    """The few elderly live mostly in the west, and the children in the north."""
    rows = [spot(random, f"d{k + 1}", adults=(200, 900)) for k in range(24)]
    for row in rows:
        row["children"] = random.randint(0, 40) + row["y"] ** 2 // 40
        row["elderly"] = random.randint(0, 10) + (100 - row["x"]) ** 3 // 8000
    write("districts", rows)


def depots(random: Random) -> None:
    write(
        "depots", [spot(random, f"d{k + 1}", fixed_cost=(100, 400), capacity=(30, 60), bays=(1, 3)) for k in range(10)]
    )


def villages(random: Random) -> None:
    write("villages", [spot(random, f"v{k + 1}", demand=(1, 9)) for k in range(8)])


if __name__ == "__main__":
    for make in (market, plants, threats, stores, districts, depots, villages):
        make(Random(1))
