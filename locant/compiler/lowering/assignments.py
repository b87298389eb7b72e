"""What `assign` says by itself, and what a route may ask about its pairs."""

import numpy as np

from locant.compiler.lowering.core import Lowering, presence
from locant.compiler.lowering.lists import any_by_key, with_roles
from locant.compiler.lowering.requirements import Demand
from locant.compiler.lowering.spatial import covering
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.graph import Condition
from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.slots import Slot
from locant.evaluator.values import locate, numbers_of


def declare_assignment(lower: Lowering, slot: Slot, owner: object) -> None:
    """Each client that is present is served once, by facilities that are present and cover it."""
    graph, term, frame = lower.graph, lower.cells[slot], lower.frame(slot.bindings)
    clients, facilities = (with_roles(lower, axis, frame).spread() for axis in slot.decision.axes)
    first, is_client = any_by_key(lower, numbers_of(clients.items), presence(clients))
    members = clients.items[first]
    shared = facilities[np.zeros(len(members), dtype=np.int64)]
    ptr, servers, covers = covering(lower, members, shared, None, own_radii=True)
    cell = slot.find([numbers_of(members)[ragged.owners(ptr)], servers], len(servers))
    switch = lit.never(slot.size)
    switch[cell[cell >= 0]] = covers[cell >= 0]
    shares = Affine.of_atoms(term.atoms)
    Demand(graph, f"{slot.name}_open", slot.decision.span, owner).rows(shares - Affine.of_literals(switch))
    graph.switch[term.atoms] = switch
    present = np.append(is_client, lit.FALSE)[locate(numbers_of(members), slot.axes[0])]
    lower.clients[slot] = present
    served = shares.summed(ragged.grouped(slot.indices()[0], len(present))) - Affine.of_literals(present)
    once = Demand(graph, f"{slot.name}_once", slot.decision.span, owner)
    once.rows(served, is_equality="optional" not in slot.decision.flags)


def pair_distances(lower: Lowering, slot: Slot) -> Array:
    """For each cell of an assignment to given sites, the distance to its facility, or infinity if that is absent."""
    frame = lower.frame(slot.bindings)
    clients, facilities = (with_roles(lower, axis, frame).spread() for axis in slot.decision.axes)
    shared = facilities[np.zeros(len(clients.items), dtype=np.int64)]
    ptr, at, distance = lower.geometry.reach(clients.items, shared, None, True, True)
    cell = slot.find([numbers_of(clients.items)[ragged.owners(ptr)], numbers_of(shared.items)[at]], len(at))
    distances = np.full(slot.size, np.inf)
    np.minimum.at(distances, cell[cell >= 0], distance[cell >= 0])
    return distances


def assignment_conditions(lower: Lowering, slot: Slot) -> list[Condition]:
    """Those that say only that its clients are served once, and by open facilities."""
    names = f"{slot.name}_open", f"{slot.name}_once"
    return [c for c in lower.graph.conditions if c.name in names and c.span is slot.decision.span]
