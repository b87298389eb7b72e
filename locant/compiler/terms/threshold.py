"""Whether an affine expression is at most zero."""

from dataclasses import dataclass

import numpy as np

from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.graph import Term, TermGraph
from locant.compiler.terms.logic import all_of, any_of
from locant.data import ragged
from locant.data.ragged import Array
from locant.lang.nodes import EXACT, Tolerance

_MOST_STEPS, _ROUNDING = 1e7, 1e-14


@dataclass(eq=False)
class Threshold(Term):
    """1 where `excess <= 0`; 0 where `excess >= margin`. With no margin, a tie may count either way."""

    excess: Affine
    margin: Array
    is_integer = True

    def inputs(self) -> Array:
        return self.excess.atom


def grid_units(graph: TermGraph, affine: Affine) -> Array:
    """For each row, a step of which the part that varies is always a whole multiple, or 0 if none is known."""
    unit = np.zeros(len(affine))
    rows = np.flatnonzero(ragged.total(~graph.is_whole[affine.atom], affine.ptr) == 0)
    part = affine[rows]
    least = np.where(part.sizes > 0, ragged.least(np.abs(part.coef), part.ptr), 1.0)
    parts_of_least = np.ones(len(rows))
    # The step is always the least coefficient over a whole number, so no rounding builds up.
    while len(rows):
        step = least / parts_of_least
        multiple = np.abs(part.coef) / np.repeat(step, part.sizes)
        rest = np.abs(multiple - np.round(multiple))
        worst = ragged.greatest(np.where(rest > 1e-13 * multiple, rest, 0.0), part.ptr)
        is_coarse = ragged.greatest(multiple, part.ptr) <= _MOST_STEPS
        fits = is_coarse & (worst <= 0)
        unit[rows[fits]] = step[fits]
        going = np.flatnonzero(is_coarse & ~fits)
        finer = parts_of_least[going] * _denominators(worst[going])
        rows, part, least, parts_of_least = rows[going], part[going], least[going], finer
    return unit


def _denominators(share: Array) -> Array:
    """Of the simplest fraction near each share, by its continued fraction."""
    before, denominator, rest = np.zeros(len(share)), np.ones(len(share)), share.copy()
    while len(going := np.flatnonzero((rest > 1e-7 * denominator) & (denominator <= _MOST_STEPS))):
        whole = np.floor(1 / rest[going] + 1e-7)
        rest[going] = 1 / rest[going] - whole
        before[going], denominator[going] = denominator[going], whole * denominator[going] + before[going]
    return np.where(denominator > 1, denominator, 2 * _MOST_STEPS)


def at_most_zero(graph: TermGraph, excess: Affine, tolerance: Tolerance) -> Array:
    excess = excess.merged()
    unit = grid_units(graph, excess)
    on_grid = unit > 0
    # A big-M says nothing of the size of what is compared.
    size = np.abs(excess.flipped(graph.is_binary(excess.atom) & ~on_grid[excess.rows])[1])
    slack = max(tolerance.relative, _ROUNDING) * size + tolerance.absolute
    scale = 1 / np.where(on_grid, unit, 1.0)
    scaled = excess * scale
    coef = np.where(np.repeat(on_grid, scaled.sizes), np.round(scaled.coef), scaled.coef)
    const = np.where(on_grid, np.ceil((excess.const - slack) * scale), excess.const)
    excess = Affine(scaled.ptr, scaled.atom, coef, const, None if excess.minor is None else excess.minor * ~on_grid)
    # Beyond the language's tolerance two continuous values differ, so the margin leaves out only near ties.
    margin = np.where(on_grid, 1.0, 0.0 if tolerance == EXACT else 4 * slack)
    slack[on_grid] = 0.0
    low, high = graph.bounds(excess)
    result = lit.known(high <= slack)
    is_open = (high > slack) & (low <= slack)

    # Over 0/1 atoms, it often just says "any of them" or "all of them".
    is_logic = is_open & (ragged.total(~graph.is_binary(excess.atom), excess.ptr) == 0)
    least = ragged.least(np.abs(excess.coef), excess.ptr)
    for gather, applies in ((any_of, high - least <= slack), (all_of, low + least > slack)):
        if len(rows := np.flatnonzero(is_logic & is_open & applies)):
            part = excess[rows]
            result[rows] = gather(graph, part.ptr, lit.of_atoms(part.atom) + (part.coef > 0))
            is_open[rows] = False
    rows = np.flatnonzero(is_open)
    result[rows] = lit.of_atoms(graph.add(Threshold(excess[rows], margin[rows]), "holds", len(rows)).atoms)
    return result
