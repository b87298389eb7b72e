"""Recognises clients assigned to sites, and among the model's other rows those that are capacities or bar a pair."""

from dataclasses import dataclass, replace

import numpy as np

from locant.compiler.assembly import Compiled, assemble
from locant.compiler.lowering.assignments import assignment_conditions, pair_distances
from locant.compiler.lowering.task import Lowered
from locant.compiler.program import Program, Rows
from locant.compiler.structure.flows import is_one_of_several_flows
from locant.compiler.structure.reading import Mismatch
from locant.compiler.structure.rules import SiteRules, renumbered, site_rules
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.threshold import grid_units
from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.slots import Plan, Slot
from locant.evaluator.values import locate
from locant.families.allocation.problem import ROUNDING, Allocation, common
from locant.lang.model import Assignment, ChosenSet


@dataclass(frozen=True)
class Reading:
    problem: Allocation
    compiled: Compiled
    columns: Array
    """The compiled column behind each entry of a plan's vector. A site that always stands has -1."""

    def plan(self, vector: Array) -> Plan:
        x = np.zeros(len(self.compiled.atoms) + 1)
        x[self.columns] = vector
        return self.compiled.plan(x[:-1])

    def vector(self, plan: Plan) -> Array | None:
        """None unless the plan gives every entry."""
        x = np.append(np.full(len(self.compiled.atoms), np.nan), 1.0)
        if (given := self.compiled.start(plan)) is not None:
            x[given[0]] = given[1]
        return None if np.isnan(x[self.columns]).any() else x[self.columns]


@dataclass(frozen=True)
class _Cells:
    """What each column of the program is: its client, or -1 unless it is a pair; its site, or -1 if it is an extra."""

    client: Array
    site: Array
    site_columns: Array
    is_optional: Array


def find_allocation(lowered: Lowered) -> Reading:
    slots = _assignments(lowered)
    graph = lowered.finite_graph()
    said = {condition for slot in slots for condition in assignment_conditions(lowered.lowering, slot)}
    graph.conditions = [condition for condition in graph.conditions if condition not in said]
    compiled = assemble(lowered, graph)
    program, is_split = compiled.program, slots[0].decision.is_continuous
    if program.cones or program.separators:
        raise Mismatch("the rest of the model is not linear")
    cells = _cells(lowered, slots, compiled.atoms)
    is_live = (cells.client < 0) | (cells.site >= 0)
    rows = _inequalities(program)
    rows = _without_bars(rows.keeping(is_live[rows.atom]), cells, is_live, is_split)
    load, capacity, rows = _capacities(rows.keeping(is_live[rows.atom]), cells)
    pairs = np.flatnonzero(is_live & (cells.client >= 0))
    if not is_split:
        pairs = pairs[load[pairs] <= capacity[cells.site[pairs]] * (1 + ROUNDING)]
    ptr = ragged.grouped(cells.client[pairs], len(cells.is_optional))
    pairs = pairs[ragged.sort_order(program.cost[pairs], ptr)]
    extras = np.flatnonzero((cells.client < 0) & (cells.site < 0))
    columns = np.concatenate([cells.site_columns, extras, pairs])
    position = np.full(len(program.cost) + 1, -1)
    position[columns] = np.arange(len(columns))
    rows = replace(rows, atom=position[rows.atom])
    rules, side = _rules(rows.keeping(rows.atom >= 0), cells.site_columns < 0)
    site = cells.site[pairs]
    load, capacity = _with_every_site_limited(ptr, site, load[pairs], capacity)
    cost, lower, upper, integer = (
        part[extras] for part in (program.cost, program.lower, program.upper, program.integer)
    )
    problem = Allocation(
        rules=rules,
        opening=np.append(program.cost, 0.0)[cells.site_columns],
        capacity=capacity,
        ptr=ptr,
        site=site,
        cost=program.cost[pairs],
        load=load,
        is_optional=cells.is_optional,
        is_split=is_split,
        extras=Program(cost, lower, upper, integer, [], program.offset),
        side=side,
        distance=_distances(lowered, slots, compiled.atoms[pairs]),
        grid=float(grid_units(graph, lowered.cost.finite)[0]) if load.any() and not len(extras) else 0.0,
    )
    return Reading(problem, compiled, columns)


def _assignments(lowered: Lowered) -> list[Slot]:
    slots = [slot for slot in lowered.task.slots if isinstance(slot.decision, Assignment)]
    if not any(slot.size for slot in slots):
        raise Mismatch("nothing is assigned")
    if lowered.lowering.rivals or len({slot.decision.is_continuous for slot in slots}) > 1:
        raise Mismatch("the model mixes different kinds of assignment")
    if is_one_of_several_flows(lowered.task, max(slots, key=lambda slot: slot.size)) and any(
        slot.decision.is_continuous for slot in lowered.task.slots if slot not in slots
    ):
        raise Mismatch("the split assignment is only one of many continuous decisions")
    if any((lowered.lowering.clients[slot] != lit.TRUE).any() for slot in slots):
        raise Mismatch("who the clients are depends on a decision")
    return slots


def _cells(lowered: Lowered, slots: list[Slot], atoms: Array) -> _Cells:
    terms = lowered.lowering.cells
    choices = [terms[slot].atoms for slot in lowered.task.slots if isinstance(slot.decision, ChosenSet)]
    site_columns = np.searchsorted(atoms, np.concatenate([np.zeros(0, dtype=np.int64), *choices]))
    switches = lit.of_atoms(atoms[site_columns])
    client, site, is_optional = np.full(len(atoms), -1), np.full(len(atoms), -1), np.zeros(0, dtype=bool)
    site[site_columns] = np.arange(len(site_columns))
    for slot in sorted(slots, key=lambda slot: terms[slot].first):
        (row, server), switch = slot.indices(), lowered.graph.switch[terms[slot].atoms]
        own, stands = locate(switches, switch), switch == lit.TRUE
        if (switch[(own < 0) & ~stands] != lit.FALSE).any():
            raise Mismatch(f"whether a facility of `{slot.name}` is open depends on more than one choice")
        standing, number = ragged.distinct(server[stands])
        own[stands] = len(site_columns) + number
        site_columns = np.append(site_columns, np.full(len(standing), -1))
        first = int(np.searchsorted(atoms, terms[slot].first))
        client[first : first + slot.size], site[first : first + slot.size] = len(is_optional) + row, own
        is_optional = np.append(is_optional, np.full(slot.shape[0], "optional" in slot.decision.flags))
    return _Cells(client, site, site_columns, is_optional)


def _distances(lowered: Lowered, slots: list[Slot], atoms: Array) -> Array | None:
    if not all("nearest" in slot.decision.flags for slot in slots):
        return None
    by_atom = np.zeros(lowered.graph.size)
    for slot in slots:
        by_atom[lowered.lowering.cells[slot].atoms] = pair_distances(lowered.lowering, slot)
    return by_atom[atoms]


def _inequalities(program: Program) -> Affine:
    rows = Rows.stack("", program.rows)
    left = Affine(rows.ptr, rows.cols, rows.coefs, np.zeros(len(rows)))
    above, below = np.flatnonzero(np.isfinite(rows.upper)), np.flatnonzero(np.isfinite(rows.lower))
    return Affine.chain([left[above] - rows.upper[above], -left[below] + rows.lower[below]])


def _without_bars(rows: Affine, cells: _Cells, is_live: Array, is_split: bool) -> Affine:
    """A row on one client's pairs, and perhaps their one site, only says which of them it may take."""
    client, row = cells.client[rows.atom], rows.rows
    is_pair = client >= 0
    is_one_pair = (ragged.total(is_pair, rows.ptr) == 1) & (common(cells.site[rows.atom], rows.ptr) >= 0)
    when_open = rows.const + ragged.total(np.where(is_pair, 0.0, rows.coef), rows.ptr)
    is_bar = (is_one_pair | (common(client, rows.ptr) >= 0)) & (rows.const <= 0) & (when_open <= 0)
    breaks = rows.coef + when_open[row] > ROUNDING * np.abs(when_open[row])
    if is_split:
        is_bar &= (when_open == 0) & (ragged.total(is_pair & ~breaks, rows.ptr) == 0)
    is_live[rows.atom[is_bar[row] & is_pair & breaks]] = False
    return rows[np.flatnonzero(~is_bar)]


def _capacities(rows: Affine, cells: _Cells) -> tuple[Array, Array, Affine]:
    """Each column's load and each site's capacity, from the longest row that limits that site alone; and the rest."""
    is_pair, site = cells.client[rows.atom] >= 0, common(cells.site[rows.atom], rows.ptr)
    room = -rows.const - ragged.total(np.where(is_pair, 0.0, rows.coef), rows.ptr)
    is_limit = (site >= 0) & (rows.const <= 0) & (room >= 0) & (ragged.total(is_pair, rows.ptr) > 0)
    limits = np.flatnonzero(is_limit & (ragged.total(is_pair & (rows.coef < 0), rows.ptr) == 0))
    limits = limits[np.argsort(-rows.sizes[limits], kind="stable")]
    limits = limits[ragged.distinct(site[limits])[0]]
    load, capacity, taken = np.zeros(len(cells.site)), np.full(len(cells.site_columns), np.inf), rows[limits]
    load[taken.atom], capacity[site[limits]] = taken.coef, room[limits]
    return load, capacity, rows[np.setdiff1d(np.arange(len(rows)), limits)]


def _with_every_site_limited(ptr: Array, site: Array, load: Array, capacity: Array) -> tuple[Array, Array]:
    """A site with no limit has room for all in its reach. Saying so lets the total capacity count."""
    is_limited = np.isfinite(capacity)[site]
    if is_limited.any():
        least = ragged.least(np.where(is_limited, load, np.inf), ptr)
        load = np.where(is_limited, load, np.repeat(np.where(np.isfinite(least), least, 0.0), ragged.lengths(ptr)))
    return load, np.minimum(capacity, np.bincount(site, load, len(capacity)))


def _rules(rows: Affine, stands: Array) -> tuple[SiteRules, Affine]:
    """The chosen sites come first, and those that always stand after them."""
    chosen, standing = int((~stands).sum()), int(stands.sum())
    rows = rows[np.flatnonzero((rows.sizes > 0) | (rows.const > 0))]
    is_on_sites = (rows.sizes > 0) & (ragged.greatest(rows.atom, rows.ptr) < chosen)
    own = site_rules(rows[np.flatnonzero(is_on_sites)], chosen)
    rules = renumbered(own, np.arange(chosen), chosen + standing, np.flatnonzero(stands))
    left = Affine(own.rows.ptr, own.rows.cols, own.rows.coefs, -own.rows.upper)
    return replace(rules, rows=Rows.stack("", [])), Affine.chain([left, rows[np.flatnonzero(~is_on_sites)]])
