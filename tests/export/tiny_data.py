"""A few random rows for any model of tests/models."""

from pathlib import Path

import numpy as np

import locant
from locant.lang import syntax
from locant.lang.loader import parse_model, read_source

MODELS = Path(__file__).parent.parent / "models"
_SETTINGS = {"p": 2, "q": 1, "r": 2, "budget": 7, "investment": 9, "reach": 4, "range": 6, "mast_reach": 3}
_COLUMNS = ["demand", "population", "POP2000", "weight", "cost", "fixed_cost", "unit_cost", "worth", "price"]


def members(random, size):
    order = np.arange(size)
    columns = {name: random.integers(1, 7, size) for name in _COLUMNS}
    flags = {"rival": order == 0, "built": order == 0, "rival_site": order % 2, "extra": order % 2}
    places = {"x": random.integers(0, 9, size), "y": random.integers(0, 9, size)}
    sizes = {"capacity": [20] * size, "area": order + 1, "bays": order % 3 + 1}
    return places | columns | {name: flag.astype(int) for name, flag in flags.items()} | sizes


def table(random, size, options):
    numbers = random.integers(1, 5, (size, size))
    if "keys" not in options:
        return numbers
    keys = zip(options["keys"].items, np.indices(numbers.shape) + 1)
    return {key.value: ids.ravel() for key, ids in keys} | {options["value"].value: numbers.ravel()}


def given(path, seed=0, size=5):
    random, values = np.random.default_rng(seed), {}
    degrees = {"x": "lon", "y": "lat"} if "great_circle" in path.read_text("utf-8") else {}
    for statement in parse_model(read_source(path)).statements:
        if isinstance(statement, syntax.Param) and statement.name.text in _SETTINGS:
            values[statement.name.text] = _SETTINGS[statement.name.text]
        elif isinstance(statement, syntax.TableStatement):
            values[statement.name.text] = table(random, size, {o.name.text: o.value for o in statement.options})
        elif isinstance(statement, syntax.Set) and statement.kind == "network":
            values[statement.name.text] = {"from": [1, 2, 3], "to": [2, 3, 4], "length": [3, 1, 2]}
        elif isinstance(statement, syntax.Set):
            rows = members(random, size) | {option.value.value: np.arange(size) + 1 for option in statement.options}
            values[statement.name.text] = {degrees.get(title, title): column for title, column in rows.items()}
    return values


def problem(name, seed=0, size=5, **settings):
    path = MODELS / f"{name}.loc"
    return locant.load(path).bind(**given(path, seed, size) | settings)
