"""Rows on the master alone which say that the open capacity covers all that must pass through it.

Add up the rows of one requirement. The least that their continuous side can be, under the rows that the master has no
say in, is one linear program. The sum is a knapsack, which adds nothing to the relaxation but much to a solver's cuts
(Cornuejols, Sridharan and Thizy 1991), and spares most feasibility cuts.
"""

from dataclasses import replace

import numpy as np

from locant.compiler.program import Program, Rows
from locant.data import ragged
from locant.data.ragged import Array
from locant.engines.benders.split import Split
from locant.engines.benders.subproblem import Minorants, Remainder, as_rows
from locant.runtime.limits import Limits

_MOST_REQUIREMENTS = 6


def capacity_covers(program: Program, split: Split, units: Array, limits: Limits) -> Rows:
    """`units` has what each of the program's columns was divided by."""
    rows, shifts, count = split.rows, split.shifts, len(split.master)
    names = np.unique([block.name for block in program.rows], return_inverse=True)[1]
    requirement = np.repeat(names, [len(block) for block in program.rows])[split.origins]
    sign, row = np.isfinite(rows.upper) * 1.0 - np.isfinite(rows.lower), ragged.owners(rows.ptr)
    is_capacity = (shifts.sizes > 0) & (ragged.least(rows.coefs * sign[row], rows.ptr) > 0)
    weight = sign / ragged.greatest(np.abs(rows.coefs) / units[split.remainder][rows.cols], rows.ptr)
    limit = np.where(is_capacity, np.where(sign > 0, rows.upper, rows.lower), 0.0)
    at, none = np.flatnonzero(shifts.sizes == 0), np.zeros(0, dtype=np.int64)
    free = replace(split, rows=rows.take(at), shifts=shifts[at], part_of_row=split.part_of_row[at])
    free = replace(free, capped=none, caps=split.caps[none])
    covers = []
    for each in np.unique(requirement[is_capacity])[:_MOST_REQUIREMENTS]:
        own = np.where(is_capacity & (requirement == each), weight, 0.0)
        load = np.zeros(len(program.cost))
        load[split.remainder] = np.bincount(rows.cols, rows.coefs * own[row], len(split.remainder))
        own, load = own / load.max(), load / load.max()
        if np.isinf(program.lower[load > 0]).any():
            continue
        least = Remainder(replace(program, cost=load), free).respond(np.zeros(count), limits).costs.const
        cells = split.part_of_row[shifts.rows] * count + shifts.atom
        slopes = np.bincount(cells, shifts.coef * own[shifts.rows], split.parts * count).reshape(-1, count)
        const = np.where(least > 0, least, -np.inf) - np.bincount(split.part_of_row, own * limit, split.parts)
        covers.append(as_rows("", Minorants(np.where(slopes.any(axis=1), const, -np.inf), slopes)))
    return Rows.stack("capacity_cover", covers)
