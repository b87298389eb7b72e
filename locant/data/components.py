"""The connected components of a graph."""

import numpy as np

from locant.data.ragged import Array


def components(count: int, first: Array, second: Array) -> Array:
    """For each of `count` nodes, the least node that the edges connect it to."""
    label = np.arange(count)
    while (label[first] != label[second]).any():
        np.minimum.at(label, np.maximum(label[first], label[second]), np.minimum(label[first], label[second]))
        while (label != label[label]).any():
            label = label[label]
    return label
