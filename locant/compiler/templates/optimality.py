"""Replaces a follower by conditions that hold just at its best answers.

A follower that only assigns clients takes, for each, a cheapest open facility. With y_k for "k is open",

    sum of a_j over the j that cost no more than k  >=  y_k          (Kochetov, section 3, summed over ties).

A linear follower, min c v subject to A v <= b(x), is optimal just if some u >= 0 has c + A'u = 0 and, in each row,
u or the slack is zero (Karush, Kuhn and Tucker). The pairs are SOS1, so no bound on u is guessed (Kleinert and
Schmidt 2023). The follower's rows come from the usual encodings, so it may use `max`, `abs` and the leader's sets.
"""

import numpy as np

from locant.compiler.encodings.encoder import Encoder
from locant.compiler.encodings.limits import tighten
from locant.compiler.lowering.requirements import Demand
from locant.compiler.lowering.task import Lowered
from locant.compiler.structure.reading import Mismatch, belongs
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.graph import Condition, Free, TermGraph
from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.instance import Follower
from locant.lang.model import Assignment, PlacedSet


def add_optimality(lowered: Lowered, graph: TermGraph, follower: Follower) -> Array:
    """Adds the conditions to the graph, and returns the pairs of atoms of which one must be zero."""
    costs = lowered.follower_costs[follower]
    if len(costs) > 1 or not costs[0].is_finite:
        raise Mismatch(f"`{follower.name}` has tie-breakers, or an objective that may be infinite")
    if any(isinstance(slot.decision, PlacedSet) for slot in follower.slots) or lowered.lowering.rivals:
        raise Mismatch(f"`{follower.name}` places a facility, or `best` depends on it")
    graph.span = follower.player.span
    if _only_assigns(lowered, follower):
        _add_preferences(lowered, graph, follower)
        return np.zeros((0, 2), dtype=np.int64)
    return _add_kkt(lowered, graph, follower)


def _only_assigns(lowered: Lowered, follower: Follower) -> bool:
    if (
        len(follower.slots) != 1
        or not isinstance((slot := follower.slots[0]).decision, Assignment)
        or "nearest" in slot.decision.flags
    ):
        return False
    atoms = lowered.follower_costs[follower][0].finite.atom
    depends = _dependent(lowered.graph, follower)[atoms]
    is_plain = all(r.implied_by is not None for r in follower.player.requirements)
    return is_plain and bool(belongs(atoms[depends], lowered.lowering.cells[slot]).all())


def _add_preferences(lowered: Lowered, graph: TermGraph, follower: Follower) -> None:
    slot, cost = follower.slots[0], lowered.follower_costs[follower][0].finite
    cells = lowered.lowering.cells[slot]
    own = belongs(cost.atom, cells)
    price = np.bincount(cost.atom[own] - cells.first, cost.coef[own], minlength=cells.size).astype(float)
    client = slot.indices()[0]
    order = np.lexsort((price, client))
    ptr, price, shares = ragged.grouped(client, slot.shape[0]), price[order], Affine.of_atoms(cells.first + order)
    is_last = np.append((client[1:] != client[:-1]) | (price[1:] - price[:-1] > 1e-12 * np.abs(price[1:])), True)
    last = np.flatnonzero(is_last)
    ends = last[np.searchsorted(last, np.arange(len(price)))] + 1
    own_ptr, at = ragged.spans(ptr[client], ends - ptr[client])
    is_client = lowered.lowering.clients[slot][client]
    excess = (
        Affine.of_literals(graph.switch[shares.atom]) + Affine.of_literals(is_client) - shares[at].summed(own_ptr) - 1.0
    )
    demand = Demand(graph, f"{slot.name}_preferred", follower.player.span, follower)
    if "optional" in slot.decision.flags:
        # Serving nobody costs nothing, and is always open.
        demand.rows(shares[np.flatnonzero(price > 0)])
        excess = excess[np.flatnonzero(price < 0)]
    demand.rows(excess)


def _dependent(graph: TermGraph, follower: Follower) -> Array:
    """Which atoms the follower's decisions may bear on."""
    depends = np.zeros(graph.size, dtype=bool)
    for term in graph.terms:
        is_own = isinstance(term, Free) and term.owner is follower
        depends[term.first : term.first + term.size] = is_own or depends[term.inputs()].any()
    return depends


def _add_kkt(lowered: Lowered, graph: TermGraph, follower: Follower) -> Array:
    cost, depends, known = lowered.follower_costs[follower][0].finite, _dependent(graph, follower), graph.size
    tighten(graph)
    encoder = Encoder(graph)
    encoder.wants_less(cost)
    for condition in lowered.conditions_of(follower):
        encoder.condition(condition)
    encoder.terms([term for term in graph.terms if depends[term.first]])
    is_own = np.append(depends, np.ones(graph.size - known, dtype=bool)) & encoder.needs.any(axis=1)
    own = np.flatnonzero(is_own)
    if graph.is_integer[own].any() or encoder.lazy:
        raise Mismatch(f"`{follower.name}` does not solve a linear program")

    empty = Affine.constant(np.zeros(0))
    equal, unequal = (
        Affine.chain([empty, *(b.excess for b in encoder.blocks if b.is_equality == k)]) for k in (True, False)
    )
    equal, unequal = (rows[np.flatnonzero(ragged.total(is_own[rows.atom], rows.ptr))] for rows in (equal, unequal))
    low, high = own[np.isfinite(graph.lower[own])], own[np.isfinite(graph.upper[own])]
    unequal = Affine.chain(
        [unequal, -Affine.of_atoms(low) + graph.lower[low], Affine.of_atoms(high) - graph.upper[high]]
    )
    name, count = follower.name, len(unequal)
    slack, dual = (graph.free(f"{name}_{role}", np.zeros(count), np.full(count, np.inf)) for role in ("slack", "dual"))
    price = graph.free(f"{name}_price", np.full(len(equal), -np.inf), np.full(len(equal), np.inf))

    # Rows and costs are brought to size 1, so that the duals are too.
    rows = Affine.chain([unequal, equal])
    rows = rows * (1 / ragged.greatest(np.abs(rows.coef) * is_own[rows.atom], rows.ptr))
    mine = rows.keeping(is_own[rows.atom])
    order = np.argsort(mine.atom, kind="stable")
    gradient = np.bincount(cost.atom, cost.coef, minlength=len(is_own))[own].astype(float)
    gradient /= np.abs(gradient).max(initial=0.0) or 1.0
    ptr = ragged.grouped(np.searchsorted(own, mine.atom), len(own))
    stationary = Affine(ptr, np.append(dual, price)[mine.rows][order], mine.coef[order], gradient)
    feasible = rows + Affine.of_atoms(slack).placed(np.arange(count), len(rows))
    for role, excess in (("stationary", stationary), ("feasible", feasible)):
        graph.conditions.append(Condition(f"{name}_{role}", excess, True, None, follower.player.span, follower))
    return np.column_stack([slack, dual])
