"""A distance to a placed facility: facets for a block norm, a cone for l2, and a tower of cones for other lp.

From below these are convex. From above, only a block norm can be written, by picking the facet that is reached.
"""

import numpy as np

from locant.compiler.encodings.encoder import Encoder
from locant.compiler.encodings.power_cones import as_fraction, power_cones
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.extreme import greatest
from locant.compiler.terms.placed import Distance, Within
from locant.compiler.terms.quantity import Quantity
from locant.data.norms import LpNorm, Norm
from locant.data.ragged import Array
from locant.lang.nodes import PLACED

_MOST_FACETS = 64


def _facets(norm: Norm) -> Array | None:
    counts = norm.corner_counts()
    is_few = counts is not None and (counts[1] <= max(_MOST_FACETS, 2 * norm.dimension) or not isinstance(norm, LpNorm))
    return norm.polar_corners if is_few else None


def along(directions: Array, offsets: Affine) -> Affine:
    """A row for each offset and direction."""
    count, dimension = directions.shape
    pairs = len(offsets) // dimension
    at = (np.repeat(np.arange(pairs), count)[:, None] * dimension + np.arange(dimension)).ravel()
    return (offsets[at] * np.tile(directions.ravel(), pairs)).summed(np.arange(pairs * count + 1) * dimension)


def encode_distance(encoder: Encoder, term: Distance) -> None:
    graph, norm, facets = encoder.graph, term.norm, _facets(term.norm)
    floored, capped = encoder.sides(term)
    if len(capped):
        if facets is None:
            help = "use `manhattan`, `chebyshev` or a `block` norm, or `choose` among candidate points"
            raise graph.refusal(f"keeping a placed facility far away under `{norm.name}`", help)
        lengths = Quantity.of(along(facets, term.offsets(capped)))
        longest = greatest(graph, np.arange(len(capped) + 1) * len(facets), lengths, lit.always(len(lengths)))
        encoder.rows(f"{term.name}_cap", Affine.of_atoms(term.first + capped) - longest.finite)
    if not len(floored):
        return
    own, offsets = term.first + floored, term.offsets(floored)
    if facets is not None:
        encoder.rows(f"{term.name}_floor", along(facets, offsets) - Affine.of_atoms(np.repeat(own, len(facets))))
        return
    assert isinstance(norm, LpNorm)
    low, high = graph.bounds(offsets)
    if norm.p == 1:
        sizes = Affine.of_atoms(graph.free(f"{term.name}_part", np.zeros(len(low)), np.maximum(-low, high)))
        encoder.rows(f"{term.name}_parts", Affine.chain([offsets - sizes, -offsets - sizes]))
        encoder.rows(
            f"{term.name}_floor", sizes.summed(np.arange(len(own) + 1) * norm.dimension) - Affine.of_atoms(own)
        )
        return
    if (p := as_fraction(norm.p)) is None:
        raise graph.refusal(f"cones for `{norm.name}`", "give p as a fraction of small whole numbers")
    body = graph.free(f"{term.name}_offset", low, high)
    encoder.rows(f"{term.name}_offsets", offsets - Affine.of_atoms(body), is_equality=True)
    tower = power_cones(term.name, p, own, body.reshape(len(own), -1), graph.upper[own], graph.size)
    encoder.tower(tower)


def encode_within(encoder: Encoder, term: Within, stretch: float) -> None:
    graph, facets = encoder.graph, _facets(term.norm)
    floored, capped = encoder.sides(term)

    def lengths(pairs: Array) -> Affine:
        distance = Distance(term.norm, term.placed[pairs], term.other[pairs], term.offsets(pairs))
        return Affine.of_atoms(graph.add(distance, "distance", len(pairs), is_whole=False).atoms)

    if len(floored):
        beyond = term.radius[floored] * (1 + 4 * PLACED.relative)
        encoder.rows_when(
            f"{term.name}_floor", lit.negated(lit.of_atoms(term.first + floored)), -lengths(floored) + beyond
        )
    atoms = term.first + capped
    holds, radius = np.where(graph.lower[atoms] > 0, lit.TRUE, lit.of_atoms(atoms)), term.radius[capped] * stretch
    if facets is None:
        encoder.rows_when(f"{term.name}_cap", holds, lengths(capped) - radius)
    else:
        excess = along(facets, term.offsets(capped)) - np.repeat(radius, len(facets))
        encoder.rows_when(f"{term.name}_cap", np.repeat(holds, len(facets)), excess)
