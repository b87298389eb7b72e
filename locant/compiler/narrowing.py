"""A program with the same optimum, in numbers that a solver can be trusted with.

Loose bounds give way to implied ones. In a row `r(x) <= M y`, any M of at least the most that r can be gives the same
points, so a big-M is cut down to that (Savelsbergh 1994). If r has no such limit, the row becomes `r(x) <= s` with
`0 <= s <= M`, where s or 1 - y must be zero: a solver branches on that pair, and its tolerance is not multiplied by M.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from locant.compiler.magnitudes import VAST, reach_of, switches, working_sizes
from locant.compiler.program import Columns, Exclusive, Program, Rows, Separator
from locant.compiler.propagation import implied_bounds, inequalities, least_rest
from locant.compiler.terms.affine import Affine
from locant.data import ragged
from locant.data.ragged import Array

OVERSIZED = 1e3
VAST_INTEGER = 1e9
"""From here on, a float cannot tell a whole number from one that is off by a solver's tolerance."""


def _loose(program: Program) -> Array:
    if program.is_loose is not None:
        return program.is_loose
    reach = reach_of(program.lower, program.upper)
    return np.asarray(np.isfinite(reach) & (reach > VAST) & ~program.integer & (not program.cones))


def _listed(program: Program) -> Array:
    """The columns of which the rows say everything."""
    is_listed = np.full(len(program.cost), not program.separators)
    if program.separators and program.is_separated is not None:
        is_listed = ~program.is_separated
    for cols in [cones.cols for cones in program.cones] + [pairs.cols for pairs in program.exclusive]:
        is_listed[cols] = False
    return is_listed


def _is_whole(program: Program) -> Array:
    return program.integer if program.is_whole is None else program.is_whole


def _is_binary(program: Program) -> Array:
    return np.asarray(_is_whole(program) & (program.lower >= 0) & (program.upper <= 1))


def narrowed(program: Program) -> Program:
    """With the `sizes` of its columns, and perhaps further columns after them."""
    is_loose, is_swamped = _loose(program), any(rows.minor is not None and rows.minor.any() for rows in program.rows)
    is_counting = (
        program.integer & (reach_of(program.lower, program.upper) > VAST_INTEGER) & (program.is_loose is not None)
    )
    is_loose = is_loose | is_counting
    if not (is_loose.any() or is_swamped):
        return program
    given = replace(program, is_loose=is_loose)
    program = _with_complements(given)
    is_loose, is_binary, excess = _loose(program), _is_binary(program), inequalities(Rows.stack("", program.rows))
    reach = reach_of(program.lower, program.upper)
    sizes = working_sizes(excess, program.lower, program.upper, program.cost, is_loose, is_binary)
    sizes = np.where(is_loose, sizes, reach)
    is_far = is_loose & np.isfinite(reach) & (reach > OVERSIZED * sizes)
    if not (is_far.any() or switches(excess, is_binary, sizes, OVERSIZED).any()):
        return replace(given, sizes=sizes[: len(given.cost)])
    ends = implied_bounds(
        excess, program.lower, program.upper, program.cost, is_loose, is_loose & _listed(program), program.integer
    )
    return _within(replace(program, sizes=sizes), *ends, is_loose)


def vast_integers(program: Program) -> Array:
    return np.asarray(program.integer & (program.sizes is not None and program.sizes > VAST_INTEGER))


def has_switches(program: Program, ratio: float) -> bool:
    """Whether a big-M is left that is this many times the rest of its row."""
    if program.sizes is None or program.is_loose is None or not _is_binary(program).any():
        return False
    return any(_open_switches(program, rows, ratio).any() for rows in program.rows)


def _open_switches(program: Program, rows: Rows, ratio: float) -> Array:
    assert program.sizes is not None
    is_open = program.lower[rows.cols] < program.upper[rows.cols]
    return np.asarray(switches(_one_sided(rows)[0], _is_binary(program), program.sizes, ratio) & is_open)


def _extended(program: Program, upper: Array, sizes: Array, is_whole: bool, fill: Callable[[Array], Array]) -> Program:
    """With further continuous columns from zero up, whose values `fill` derives from a point of the others."""
    count, zeros, complete = len(program.cost), np.zeros(len(upper)), program.completion

    def completion(x: Array) -> Array | None:
        whole = None if complete is None else complete(x[:count])
        return None if whole is None else np.append(whole, fill(whole))

    def on_own_columns(separate: Separator) -> Separator:
        return lambda x: separate(x[:count])

    return replace(
        program,
        cost=np.append(program.cost, zeros),
        lower=np.append(program.lower, zeros),
        upper=np.append(program.upper, upper),
        integer=np.append(program.integer, zeros > 0),
        columns=[*program.columns, Columns("narrowing", count, len(upper))],
        separators=list(map(on_own_columns, program.separators)),
        completion=complete and completion,
        is_loose=np.append(_loose(program), np.full(len(upper), not is_whole)),
        is_whole=np.append(_is_whole(program), np.full(len(upper), is_whole)),
        is_separated=None if program.is_separated is None else np.append(program.is_separated, zeros > 0),
        sizes=None if program.sizes is None else np.append(program.sizes, sizes),
    )


def _complemented(program: Program, cols: Array) -> Program:
    """With a further column 1 - y for each of these."""
    ones = np.ones(len(cols))
    pairs = np.column_stack([cols, len(program.cost) + np.arange(len(cols))]).ravel()
    rows = Rows("complement", np.arange(0, len(pairs) + 1, 2), pairs, np.ones(len(pairs)), ones, ones)
    extended = _extended(program, 1 - program.lower[cols], ones, True, lambda x: 1 - x[cols])
    extended.lower[len(program.cost) :] = 1 - program.upper[cols]
    return replace(extended, rows=[*program.rows, rows])


def _with_complements(program: Program) -> Program:
    """`M * (1 - y)` gets a column for 1 - y, which leaves M out of the row's limit."""
    is_binary, is_loose, found = _is_binary(program), _loose(program), []
    if not is_binary.any():
        return program
    for rows in program.rows:
        excess, sign = _one_sided(rows)
        matters = (ragged.total(is_loose[rows.cols], rows.ptr) > 0) | (rows.minor is not None and rows.minor != 0)
        found.append((sign, *excess.flipped(is_binary[rows.cols] & matters[excess.rows])))
    cols = np.unique(
        np.concatenate([np.zeros(0, dtype=np.int64), *(r.cols[f[1]] for r, f in zip(program.rows, found))])
    )
    if not len(cols):
        return program
    blocks = [
        Rows(
            rows.name,
            rows.ptr,
            np.where(is_flipped, len(program.cost) + np.searchsorted(cols, rows.cols), rows.cols),
            np.where(is_flipped, -rows.coefs, rows.coefs),
            np.where(sign < 0, const, rows.lower),
            np.where(sign > 0, -const, rows.upper),
        )
        for rows, (sign, is_flipped, const) in zip(program.rows, found)
    ]
    return _complemented(replace(program, rows=blocks), cols)


def within_cost(program: Program, cutoff: float) -> Program:
    """With every point of at most this value. Columns that this holds in place leave the objective."""
    at = np.flatnonzero(program.cost)
    budget = Affine(np.array([0, len(at)]), at, program.cost[at], np.array([program.offset - cutoff]))
    excess = Affine.chain([inequalities(Rows.stack("", program.rows)), budget])
    every = np.ones(len(program.cost), dtype=bool)
    lower, upper = implied_bounds(excess, program.lower, program.upper, program.cost, every, ~every, program.integer)
    # Bounds that nearly meet are worth having only where they lie at one of the column's own.
    width, before = upper - lower, program.upper - program.lower
    is_cut = ((lower == program.lower) | (upper == program.upper)) & (width * OVERSIZED < before)
    is_cut |= reach_of(lower, upper) * OVERSIZED < reach_of(program.lower, program.upper)
    lower = np.where(is_cut & (lower > program.lower), np.maximum(lower - width, program.lower), program.lower)
    upper = np.where(is_cut & (upper < program.upper), np.minimum(upper + width, program.upper), program.upper)
    is_whole = program.integer | (_is_whole(program) & is_cut)
    lower, upper = np.where(is_whole, np.ceil(lower - 1e-6), lower), np.where(is_whole, np.floor(upper + 1e-6), upper)
    is_held = lower == upper
    offset = program.offset + float(program.cost[is_held] @ lower[is_held])
    sizes = np.minimum(np.inf if program.sizes is None else program.sizes, reach_of(lower, upper))
    cost = np.where(is_held, 0.0, program.cost)
    return _with_less_big_ms(replace(program, cost=cost, offset=offset, lower=lower, upper=upper, sizes=sizes))


def _within(program: Program, lower: Array, upper: Array, is_loose: Array) -> Program:
    """Takes those of the bounds that are far nearer to zero than its own, with room to spare."""
    reach = np.where(program.integer, np.ceil(reach_of(lower, upper)), reach_of(lower, upper))
    lower = np.where(is_loose & (program.lower < -OVERSIZED * reach), -2 * reach, program.lower)
    upper = np.where(is_loose & (program.upper > OVERSIZED * reach), 2 * reach, program.upper)
    return _with_less_big_ms(replace(program, lower=lower, upper=upper))


def _one_sided(rows: Rows) -> tuple[Affine, Array]:
    """As `excess <= 0`, and the sign that this took. A row with two limits or none comes out empty."""
    sign = np.isfinite(rows.upper) * 1.0 - np.isfinite(rows.lower)
    const = np.where(sign > 0, -rows.upper, np.where(sign < 0, rows.lower, 0.0))
    coefs = rows.coefs * np.repeat(sign, ragged.lengths(rows.ptr))
    return Affine(rows.ptr, rows.cols, coefs, const, None if rows.minor is None else -rows.minor), sign


def _with_less_big_ms(program: Program) -> Program:
    is_binary, reach = _is_binary(program), reach_of(program.lower, program.upper)
    sizes = reach if program.sizes is None else program.sizes

    def cut(rows: Rows) -> Rows:
        excess, _ = _one_sided(rows)
        is_easing = is_binary[rows.cols] & (excess.coef < 0)
        if not is_easing.any():
            return rows
        most = -least_rest(-excess, program.lower, program.upper)
        is_cut = is_easing & (-excess.coef > OVERSIZED * most)
        # Going no lower than the other terms keeps the row's scale, and so what its tolerance means.
        others = ragged.greatest(np.abs(rows.coefs) * sizes[rows.cols] * ~is_cut, rows.ptr)[excess.rows]
        enough = np.maximum(2 * most, others)
        is_cut &= (enough > 0) & (-excess.coef > enough)
        return replace(rows, coefs=np.where(is_cut, np.copysign(enough, rows.coefs), rows.coefs))

    with np.errstate(invalid="ignore"):
        return replace(program, rows=[cut(rows) for rows in program.rows])


def without_switches(program: Program, ratio: float) -> Program:
    """Each big-M that is this many times the rest of its row becomes an exclusive pair, in columns after the others."""
    if program.sizes is None or not has_switches(program, ratio):
        return program
    count, rows = len(program.cost), []
    found: list[tuple[Array, Array, Array]] = []
    for block in program.rows:
        excess, _ = _one_sided(block)
        is_switch = _open_switches(program, block, ratio)
        terms = np.abs(block.coefs) * program.sizes[block.cols] * ~is_switch
        rest = np.maximum(ragged.greatest(terms, block.ptr), np.abs(excess.const))[excess.rows]
        cols, coefs, first = block.cols.copy(), block.coefs.copy(), count + sum(len(part[0]) for part in found)
        found.append((cols[is_switch], np.abs(coefs[is_switch]), rest[is_switch]))
        cols[is_switch], coefs[is_switch] = first + np.arange(is_switch.sum()), np.sign(coefs[is_switch])
        rows.append(replace(block, cols=cols, coefs=coefs))
    switch, big_m, rest = (np.concatenate(parts) for parts in zip(*found))
    switch, which = np.unique(switch, return_inverse=True)
    switches_of = switch[which]
    program = _extended(replace(program, rows=rows), big_m, rest, False, lambda x: big_m * x[switches_of])
    pairs = np.column_stack([count + np.arange(len(rest)), len(program.cost) + which])
    program = _complemented(program, switch)
    return replace(program, exclusive=[*program.exclusive, Exclusive("switched", pairs)], completion=None)
