"""What people call the members of a set: its `name` column, where it has one."""

import numpy as np

from locant.data.ragged import Array
from locant.data.sheet import as_text
from locant.evaluator.instance import Instance
from locant.evaluator.values import numbers_of


def names(instance: Instance, keys: Array) -> list[str]:
    """Empty for a key that has none."""
    found = [""] * len(keys)
    if keys.dtype.kind == "i":
        numbers = numbers_of(keys)
        for members, which in instance.data.split(numbers):
            titles = [title.casefold() for title in members.sheet.header]
            if "name" in titles:
                cells = members.sheet.columns[titles.index("name")]
                for at in np.arange(len(keys))[which]:
                    found[at] = as_text(cells[numbers[at] - members.first])
    return found


def captions(instance: Instance, keys: Array) -> list[str]:
    pairs = zip(names(instance, keys), instance.labels(keys))
    return [f"{name} ({label})" if name and name != label else label for name, label in pairs]
