"""What people call the members of a set: its `name` column, where it has one."""

from collections import Counter

import numpy as np

from locant.data.ragged import Array
from locant.data.sheet import as_text
from locant.evaluator.instance import Instance
from locant.evaluator.values import numbers_of
from locant.lang.model import PlacedSet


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


def distinct_labels(instance: Instance, axis: Array) -> list[str]:
    """Ids. One that members of two sets share comes after its set's name, as in `towns:7`."""
    labels = instance.labels(axis)
    if axis.dtype.kind != "i" or len(set(labels)) == len(labels):
        return labels
    uses, owners = Counter(labels), np.empty(len(axis), dtype=object)
    for members, which in instance.data.split(axis):
        owners[which] = members.name
    for slot in instance.slots:
        if isinstance(slot.decision, PlacedSet):
            owners[np.isin(axis, slot.axes[0])] = slot.name
    return [f"{owner}:{label}" if uses[label] > 1 else label for owner, label in zip(owners, labels)]


def labels_at(instance: Instance, axis: Array, positions: Array) -> list[str]:
    is_one_set = axis.dtype.kind != "i" or any(isinstance(which, slice) for _, which in instance.data.split(axis))
    if is_one_set:
        return instance.labels(axis[positions])
    return list(np.array(distinct_labels(instance, axis), dtype=object)[positions])


def captions(instance: Instance, keys: Array) -> list[str]:
    pairs = zip(names(instance, keys), instance.labels(keys))
    return [f"{name} ({label})" if name and name != label else label for name, label in pairs]
