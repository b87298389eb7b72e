"""The worst loss of one option is at least the mean loss of those that hold.

Let each of some sums be over the same clients' nearest levels, with one option left out of all lists. A client pays its
second level d_2 in place of d_1 only when its own option is lost. So where at most p options hold, the greatest sum is
at least the sum of (1 - 1 / p) d_1 + d_2 / p. A fractional point cannot dodge that by spreading itself thin.
"""

import numpy as np

from locant.compiler.encodings.budgets import affordable
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.bands import Bands
from locant.compiler.terms.curve import Curve
from locant.compiler.terms.graph import TermGraph
from locant.compiler.terms.nearest import Nearest
from locant.data import ragged
from locant.data.ragged import Array

_MOST_CELLS_AN_ENTRY = 20


def mean_failure(graph: TermGraph, sums: Affine, present: Array) -> Affine | None:
    """One row, which the greatest of the sums present is at least. None unless they are of that form."""
    if len(sums) < 3 or sums.sizes.min() < 2 or sums.sizes.min() < sums.sizes.max():
        return None
    if not any(isinstance(term, Nearest) for term, _, _ in graph.split(sums.atom[: sums.ptr[1]])):
        return None
    atom, coef = (flat.reshape(len(sums), -1) for flat in (sums.atom, sums.coef))
    varies = ((atom != atom[0]) | (coef != coef[0])).any(axis=0)
    terms = list(graph.split(atom[:, varies].ravel()))
    if len(terms) != 1 or not isinstance(term := terms[0][0], Nearest) or (sums.const != sums.const[0]).any():
        return None
    curve, weight = term.curve[terms[0][2]], coef[:, varies].ravel()
    curve = Curve(curve.ptr, curve.literal, curve.level * curve.spread(weight), curve.fallback * weight)
    if not curve.ascends().all() or (whole := _whole_lists(curve, present)) is None:
        return None
    options = Affine.of_literals(np.unique(whole.literal[whole.literal != lit.TRUE]))
    holding = options.summed(np.array([0, len(options)])).merged()
    if (most := np.floor(graph.bounds(holding)[0] + affordable(graph, holding) + 1e-6)[0]) < 2:
        return None
    # Only floors are asked of these, for which it is enough that at least two options hold.
    owner, take = np.repeat(np.arange(len(whole)), 2), np.tile([1, 2], len(whole))
    bands = graph.add(Bands(whole, np.full(len(whole), 2), owner, 0 * take, take), "band", len(take), is_whole=False)
    mean = Affine.of_atoms(bands.atoms) * np.where(take == 1, 1 - 2 / most, 1 / most)
    return mean.summed(np.array([0, len(take)])) + sums[np.array([0])].keeping(~varies)


def _whole_lists(curve: Curve, present: Array) -> Curve | None:
    """Each client's list with no option lost, up to its least fallback, which then stands twice as a sure option."""
    sums, clients = len(present), len(curve) // len(present)
    cap = curve.fallback.reshape(sums, clients).min(axis=0)
    is_near = curve.level < curve.spread(np.tile(cap, sums))
    row, level, literal = ragged.owners(curve.ptr)[is_near], curve.level[is_near], curve.literal[is_near]
    first, option = ragged.distinct(literal)
    options = literal[first]
    if not 0 < len(options) <= sums or len(curve) * len(options) > _MOST_CELLS_AN_ENTRY * len(level):
        return None
    levels = np.full((clients, len(options)), np.inf)
    is_listed: Array = np.zeros((len(curve), len(options)), dtype=bool)
    levels[row % clients, option], is_listed[row, option] = level, True
    is_listed = is_listed.reshape(sums, clients, -1)
    is_lost: Array = ~np.asarray(is_listed.any(axis=1))
    counts = (present[:, None] == lit.TRUE) | (present[:, None] == options)
    if (is_lost.sum(axis=1) > 1).any() or not (is_lost & counts).any(axis=0).all():
        return None
    if (levels[row % clients, option] != level).any() or (is_listed != (levels < np.inf) & ~is_lost[:, None]).any():
        return None
    levels = np.column_stack([levels, cap, cap])
    order = np.argsort(levels, axis=1, kind="stable")
    levels = np.take_along_axis(levels, order, axis=1)
    is_kept = levels < np.inf
    literals = np.append(options, lit.always(2))[order]
    return Curve(ragged.pointers(is_kept.sum(axis=1)), literals[is_kept], levels[is_kept], cap)
