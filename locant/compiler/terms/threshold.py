"""Whether an affine expression is at most zero."""

from dataclasses import dataclass

import numpy as np

from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.draft import Draft, Term
from locant.compiler.terms.logic import all_of, any_of
from locant.data import ragged
from locant.data.ragged import Array
from locant.lang.nodes import EXACT, Tolerance

_DECIMALS = 5


@dataclass(eq=False)
class Threshold(Term):
    """1 where `excess <= 0`; 0 where `excess >= margin`. With no margin, a tie may count either way."""

    excess: Affine
    margin: Array
    is_integer = True

    def inputs(self) -> Array:
        return self.excess.atom


def grid_units(draft: Draft, affine: Affine) -> Array:
    """For each row, a step of which the part that varies is always a whole multiple, or 0 if none is known."""
    size, ptr = np.abs(affine.coef), affine.ptr
    least = np.where(affine.sizes > 0, ragged.least(size, ptr), 1.0)
    is_open = ragged.total(~draft.is_whole[affine.atom], ptr) == 0
    unit = np.zeros(len(affine))
    decimals = [np.full(len(affine), 10.0**-digits) for digits in range(_DECIMALS)]
    for candidate in (least, *decimals):
        if not is_open.any():
            break
        multiple = size / np.repeat(candidate, affine.sizes)
        is_off = (np.abs(multiple - np.round(multiple)) > 1e-13 * multiple) | (multiple > 1e7)
        fits = is_open & (ragged.total(is_off, ptr) == 0)
        unit[fits], is_open = candidate[fits], is_open & ~fits
    return unit


def at_most_zero(draft: Draft, excess: Affine, tolerance: Tolerance) -> Array:
    excess = excess.merged()
    unit = grid_units(draft, excess)
    on_grid = unit > 0
    slack = tolerance.relative * np.abs(excess.const) + tolerance.absolute
    scale = 1 / np.where(on_grid, unit, 1.0)
    scaled = excess * scale
    coef = np.where(np.repeat(on_grid, scaled.sizes), np.round(scaled.coef), scaled.coef)
    const = np.where(on_grid, np.ceil((excess.const - slack) * scale), excess.const)
    excess = Affine(scaled.ptr, scaled.atom, coef, const)
    # Beyond the language's tolerance two continuous values differ, so the margin leaves out only near ties.
    margin = np.where(on_grid, 1.0, 0.0 if tolerance == EXACT else 4 * slack)
    slack[on_grid] = 0.0
    low, high = draft.bounds(excess)
    result = lit.known(high <= slack)
    is_open = (high > slack) & (low <= slack)

    # Over 0/1 atoms, it often just says "any of them" or "all of them".
    is_logic = is_open & (ragged.total(~draft.is_binary(excess.atom), excess.ptr) == 0)
    least = ragged.least(np.abs(excess.coef), excess.ptr)
    for gather, applies in ((any_of, high - least <= slack), (all_of, low + least > slack)):
        if len(rows := np.flatnonzero(is_logic & is_open & applies)):
            part = excess[rows]
            result[rows] = gather(draft, part.ptr, lit.of_atoms(part.atom) + (part.coef > 0))
            is_open[rows] = False
    rows = np.flatnonzero(is_open)
    result[rows] = lit.of_atoms(draft.add(Threshold(excess[rows], margin[rows]), "holds", len(rows)).atoms)
    return result
