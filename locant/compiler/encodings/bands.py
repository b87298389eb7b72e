"""The sum t of the m first options that hold, with ascending levels d_k and literals y_k.

Compact: t >= m d_1 + sum (d_(k+1) - d_k) z_k, with z_k >= z_(k-1) - y_k and z_0 = m: z_k counts those still missing.
Falling weights on the ranks are a positive mix of such sums. A cap is the floor of the negated levels. A sum that skips
options is a window of ranks, unless it lies near the front and cuts may be generated.
"""

import numpy as np

from locant.compiler.encodings.encoder import Encoder, encodes
from locant.compiler.encodings.minorants import MINORANTS, Minorant
from locant.compiler.encodings.nearest_cuts import NearestCuts
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.bands import Bands
from locant.compiler.terms.graph import TermGraph
from locant.compiler.terms.ranked import Window
from locant.data import ragged
from locant.data.ragged import Array


def _signed(term: Bands, rows: Array, sign: float) -> Bands:
    return term.only(rows) if sign > 0 else term.only(rows).negated()


def _minorant(graph: TermGraph, term: Bands, rows: Array, sign: float) -> tuple[Array, Minorant | None]:
    bands = _signed(term, rows, sign)
    fits = 2 * bands.skip + bands.take <= bands.count[bands.owner]
    return fits, NearestCuts(bands.curve, bands.owner[fits], bands.skip[fits], bands.take[fits]) if fits.any() else None


MINORANTS[Bands] = _minorant


@encodes(Bands)
def _bands(encoder: Encoder, term: Bands) -> None:
    for sign, rows in zip((1.0, -1.0), encoder.sides(term)):
        if len(rows := encoder.by_cuts(term, rows, sign)):
            bands, own = _signed(term, rows, sign), Affine.of_atoms(term.first + rows) * sign
            if len(front := np.flatnonzero(bands.skip == 0)):
                encoder.rows(f"{term.name}_sum", _by_missing(encoder, term.name, bands.only(front)) - own[front])
            if len(rest := np.flatnonzero(bands.skip)):
                encoder.rows(f"{term.name}_window", _by_windows(encoder.graph, bands.only(rest)) - own[rest])


def _by_missing(encoder: Encoder, name: str, bands: Bands) -> Affine:
    curve, owner, take = bands.curve, bands.owner, bands.take.astype(float)
    # Enough options must hold before the last count - m.
    rising = ragged.total(curve.level < curve.spread(curve.fallback), curve.ptr).astype(np.int64)[owner]
    ptr, at = ragged.spans(curve.ptr[owner], np.minimum((curve.sizes - bands.count)[owner] + bands.take - 1, rising))
    most, is_first = np.repeat(take, ragged.lengths(ptr)), ragged.ranks(ptr) == 0
    atoms = encoder.graph.free(f"{name}_missing", np.zeros(len(at)), most)
    later = np.flatnonzero(~is_first)
    before = Affine.of_atoms(atoms[later - 1]).placed(later, len(at)) + most * is_first
    encoder.rows(f"{name}_chain", before - Affine.of_literals(curve.literal[at]) - Affine.of_atoms(atoms))
    rises = Affine.of_atoms(atoms) * (curve.level[at + 1] - curve.level[at])
    return rises.summed(ptr) + take * curve.level[curve.ptr[owner]]


def _by_windows(graph: TermGraph, bands: Bands) -> Affine:
    atoms = np.zeros(len(bands.owner), dtype=np.int64)
    for owner in np.unique(bands.owner).tolist():
        rows, one = np.flatnonzero(bands.owner == owner), bands.curve[np.array([owner])]
        below, count = bands.skip[rows].astype(float), float(bands.count[owner])
        items, mass = Affine.constant(one.level), np.ones(len(one.level))
        window = Window(items, one.literal, mass, count, below, count - below - bands.take[rows])
        atoms[rows] = graph.add(window, "ranked", len(rows), is_whole=False).atoms
    return Affine.of_atoms(atoms)
