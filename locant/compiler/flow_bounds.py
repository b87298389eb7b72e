"""What the rows imply about each flow, and about the integer columns that switch it off.

A flow is a continuous column from zero up. Let a row be `sum(a x) <= r + sum(b t)`, over flows x and whole t >= 0 with
a, b > 0 and r >= 0, and let x <= u. Then `x <= r / a + sum(min(u - r / a, b / a) t)`: the variable upper bound that
makes the strong formulation of plant location (Van Roy and Wolsey 1986; Cornuejols, Sridharan and Thizy 1991).

The bound u comes from three arguments. Rows bound their terms. A row that is eased by flows that do nothing else and
cost nothing to lower is tight in some optimum, so a demand bounds its deliveries. And a row may be chained to another
that limits all the flows that ease it, so a depot's capacity bounds what comes in as well as what goes out.
"""

from dataclasses import dataclass, replace

import numpy as np

from locant.compiler.program import Program, Rows
from locant.compiler.propagation import allowed, inequalities, needed
from locant.compiler.terms.affine import Affine
from locant.data import ragged
from locant.data.ragged import Array

_ECHELONS = 3
_MOST_GROWTH = 8
"""Chaining and bounding may handle this many times the entries of the rows."""
_WORTHWHILE = 0.99


@dataclass(frozen=True)
class FlowBounds:
    program: Program
    """With the same optimum, the flows' upper bounds, and no capacity above what can flow."""
    switched: Rows
    """The variable upper bounds, each on one flow."""


def whole_columns(program: Program) -> Array:
    return program.integer if program.is_whole is None else program.is_whole | program.integer


def flow_bounds(program: Program) -> FlowBounds:
    """Of a linear program. The columns that its separators may speak of are not taken for flows."""
    is_flow = ~whole_columns(program) & (program.lower == 0) & (program.upper > 0)
    if program.separators:
        is_known = program.is_loose is not None and program.is_separated is not None
        is_flow &= is_known and program.is_loose & ~program.is_separated  # type: ignore[operator]
    is_switch = whole_columns(program) & np.isfinite(program.lower) & np.isfinite(program.upper)
    is_switch &= (program.lower == np.round(program.lower)) & (program.upper == np.round(program.upper))
    listed = inequalities(Rows.stack("", program.rows))
    listed = listed.keeping(listed.coef != 0)
    listed = listed[np.flatnonzero(ragged.total(is_flow[listed.atom], listed.ptr))]
    most = np.maximum(needed(listed, program.lower, program.upper, 0.0)[1], 0.0)
    program = replace(
        program, upper=np.where(is_flow & (program.cost >= 0), np.fmin(most, program.upper), program.upper)
    )
    excess = Affine.chain([listed, _reversed_where_tight(listed, program, is_flow)])
    limiting, eased = _by_easing(_only(excess, program, is_flow | is_switch), is_flow)
    latest = limiting
    for _ in range(_ECHELONS):
        if not len(latest := _chained(eased, latest, is_flow)):
            break
        limiting = Affine.chain([limiting, latest])
    for rows in (limiting, *[eased] * _ECHELONS):
        most = np.clip(allowed(rows, program.lower, program.upper, 0.0)[1], 0.0, program.upper)
        before, program = program.upper, replace(program, upper=np.where(is_flow, most, program.upper))
        if rows is eased and (before == program.upper).all():
            break
    switched = _variable_upper_bounds(limiting, program, is_flow)
    unswitched = _only(limiting, program, is_flow)
    blocks = [_with_least_capacities(block, unswitched, program, is_flow, is_switch) for block in program.rows]
    return FlowBounds(replace(program, rows=blocks), switched)


def _only(excess: Affine, program: Program, is_kept: Array) -> Affine:
    """With each other column at the bound that eases its row most, so that the constant may be minus infinity."""
    others = excess.keeping(~is_kept[excess.atom])
    terms = others.coef * np.where(others.coef > 0, program.lower[others.atom], program.upper[others.atom])
    return excess.keeping(is_kept[excess.atom]).with_constant(excess.const + ragged.total(terms, others.ptr))


def _by_easing(excess: Affine, is_flow: Array) -> tuple[Affine, Affine]:
    """Of the rows that limit some flow, those that no flow eases, and the rest."""
    limited, easing = (
        ragged.total(is_flow[excess.atom] & side, excess.ptr) for side in (excess.coef > 0, excess.coef < 0)
    )
    matters = (limited > 0) & np.isfinite(excess.const)
    return excess[np.flatnonzero(matters & (easing == 0))], excess[np.flatnonzero(matters & (easing > 0))]


def _reversed_where_tight(excess: Affine, program: Program, is_flow: Array) -> Affine:
    """In an optimum with the least flow, a row has slack only while the flows that just ease it are at zero."""
    eases = np.bincount(excess.atom[excess.coef < 0], minlength=len(is_flow))
    is_spare = (is_flow & (eases == 1) & (program.cost >= 0))[excess.atom] & (excess.coef < 0)
    slack = -_only(excess.keeping(~is_spare), program, np.zeros_like(is_flow)).const
    at = np.flatnonzero((ragged.total(is_spare, excess.ptr) > 0) & np.isfinite(slack))
    return (-excess[at]).with_constant(-excess.const[at] - np.maximum(slack[at], 0.0))


def _covering(sums: Affine, limiting: Affine, is_flow: Array) -> tuple[Array, Array, Array]:
    """Pairs of a positive sum of flows and a row that holds them all, and the multiple of the row that outweighs it."""
    flows, count = limiting.keeping(is_flow[limiting.atom]).merged(), len(is_flow)
    filled = np.flatnonzero(sums.sizes)
    ptr, at = ragged.select(ragged.grouped(flows.atom, count), sums.atom[sums.ptr[filled]])
    which, row = filled[ragged.owners(ptr)], flows.rows[np.argsort(flows.atom, kind="stable")[at]]
    fits = sums.sizes[which] <= flows.sizes[row]
    fits &= np.cumsum(sums.sizes[which] * fits) <= _MOST_GROWTH * (len(sums.atom) + len(flows.atom))
    which, row = which[fits], row[fits]
    asked, keys = sums[which], flows.rows * count + flows.atom
    wanted = row[asked.rows] * count + asked.atom
    found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    multiple = ragged.greatest(np.where(keys[found] == wanted, asked.coef / flows.coef[found], np.inf), asked.ptr)
    covers = np.isfinite(multiple)
    return which[covers], row[covers], multiple[covers]


def _chained(eased: Affine, limiting: Affine, is_flow: Array) -> Affine:
    is_easing = is_flow[eased.atom] & (eased.coef < 0)
    which, row, multiple = _covering(-eased.keeping(is_easing), limiting, is_flow)
    return (eased.keeping(~is_easing)[which] + limiting.keeping(~is_flow[limiting.atom])[row] * multiple).merged()


def _variable_upper_bounds(limiting: Affine, program: Program, is_flow: Array) -> Rows:
    flows, switches = (limiting.keeping(side[limiting.atom]) for side in (is_flow, ~is_flow))
    shut = np.where(switches.coef < 0, program.lower[switches.atom], program.upper[switches.atom])
    room = np.maximum(-limiting.const - ragged.total(switches.coef * shut, switches.ptr), 0.0)
    row, most = flows.rows, program.upper[flows.atom]
    free, largest = room[row] / flows.coef, ragged.greatest(np.abs(switches.coef), switches.ptr)[row] / flows.coef
    gains = (free < _WORTHWHILE * most) & (most - free < _WORTHWHILE * largest)
    gains &= np.cumsum(switches.sizes[row] * gains) <= _MOST_GROWTH * len(flows.atom)
    free, (ptr, at) = free[gains], ragged.select(switches.ptr, row[gains])
    owner = ragged.owners(ptr)
    reach = (most[gains] - free)[owner]
    coefs = np.clip(switches.coef[at] / flows.coef[gains][owner], -reach, reach)
    const = -free - ragged.total(coefs * shut[at], ptr)
    excess = Affine(ptr, switches.atom[at], coefs, const) + Affine.of_atoms(flows.atom[gains])
    return Rows("flow_bound", excess.ptr, excess.atom, excess.coef, np.full(len(excess), -np.inf), -excess.const)


def _with_least_capacities(rows: Rows, unswitched: Affine, program: Program, is_flow: Array, is_switch: Array) -> Rows:
    """A switch need ease its row by no more than the rest can exceed the limit (Savelsbergh 1994)."""
    sign = np.isfinite(rows.upper) * 1.0 - np.isfinite(rows.lower)
    row = ragged.owners(rows.ptr)
    coefs = rows.coefs * sign[row]
    is_easing = (is_switch & (program.lower == 0))[rows.cols] & (coefs < 0)
    if not (is_easing.any() and is_flow[rows.cols].any()):
        return rows
    excess = Affine(rows.ptr, rows.cols, coefs, np.where(sign < 0, rows.lower, -rows.upper))
    is_load = is_flow[rows.cols] & (coefs > 0)
    load = excess.keeping(is_load)
    most = ragged.total(load.coef * program.upper[load.atom], load.ptr)
    which, limit, multiple = _covering(load, unswitched, is_flow)
    np.minimum.at(most, which, -multiple * unswitched.const[limit])
    with np.errstate(invalid="ignore"):
        most -= _only(-excess.keeping(~is_load & (coefs != 0)), program, np.zeros_like(is_flow)).const
    is_cut = is_easing & (most[row] > 0) & (most[row] < -_WORTHWHILE * coefs) & (load.sizes[row] > 0)
    is_cut &= excess.const[row] >= -most[row]  # or else the difference may be all rounding
    return replace(rows, coefs=np.where(is_cut, np.copysign(most[row], rows.coefs), rows.coefs))
