"""A rational power as second-order cones (Gázquez 2022, chapter 5; Ben-Tal and Nemirovski 2001).

Each convex side of z = x^q says that one number is at most a weighted geometric mean of two others:

    0 < q < 1:  z <= x^q 1^(1 - q)        q > 1:  |x| <= z^(1/q) 1^(1 - 1/q)        q < 0:  1 <= z^w x^(1 - w),

with w = 1 / (1 - q). The cones hold x and z in units that bring both near 1.
"""

import numpy as np

from locant.compiler.encodings.encoder import Encoder
from locant.compiler.encodings.limits import likely_range
from locant.compiler.encodings.power_cones import as_fraction, mean_cones
from locant.compiler.magnitudes import reach_of
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.bent import Bent
from locant.data.ragged import Array


def encode_power(encoder: Encoder, term: Bent, rows: Array) -> bool:
    """False if the function is no ratio of small whole numbers, and so needs tangents."""
    graph, power = encoder.graph, term.shape.power
    inverse = as_fraction(1 - power if power < 0 else max(power, 1 / power))
    if term.shape.function != "^" or inverse is None or inverse == 1:
        return False
    low, high = (end[rows] for end in term.domain(graph))
    largest, likely = np.maximum(-low, high), reach_of(*likely_range(graph, term.inner[rows], low, high))
    unit = np.sqrt(np.maximum(np.maximum(low, term.least[rows]), likely / 1000) * likely)
    unit = np.where((unit > 0) & (unit < np.inf), unit, 1.0)
    zeros, ones = np.zeros(len(rows)), np.ones(len(rows))
    base = graph.free(f"{term.name}_base", zeros, largest / unit)
    value = graph.free(f"{term.name}_power", zeros, np.abs(graph.upper[term.first + rows]) / unit**power)
    one = graph.free(f"{term.name}_one", ones, ones)
    inner, own = term.inner[rows] * (1 / unit), Affine.of_atoms(term.first + rows) * unit**-power
    sizes = Affine.of_atoms(base)
    mirrored = (-inner - sizes)[np.flatnonzero(low < 0)]
    encoder.rows(f"{term.name}_base", Affine.chain([inner - sizes, mirrored]) if power > 1 else sizes - inner)
    encoder.rows(f"{term.name}_power", (Affine.of_atoms(value) - own) * (1.0 if term.shape.is_convex else -1.0))
    columns = (one, value, base) if power < 0 else (value, base, one) if power < 1 else (base, value, one)
    encoder.tower(mean_cones(term.name, 1 / inverse, columns, graph.size))
    return True
