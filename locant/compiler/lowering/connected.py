"""`connected`: one root sends a unit to every other member, along pairs within reach (Gavish and Graves 1978)."""

import numpy as np

from locant.compiler.lowering.core import Lowering, presence
from locant.compiler.lowering.pooled import pooled_parts
from locant.compiler.lowering.requirements import REQUIRED, Demand
from locant.compiler.lowering.spatial import covering
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.data import ragged
from locant.data.ragged import Array
from locant.data.sizes import require_memory
from locant.evaluator.frame import Frame
from locant.evaluator.values import Bag, locate, numbers_of
from locant.lang.nodes import Node, Op

_BYTES_A_LINK = 280


def _require_connected(lower: Lowering, demand: Demand, node: Node, frame: Frame, guard: Array) -> None:
    reach = lower.value(node.args[1], frame)
    parts = pooled_parts(lower, node.args[0], frame, np.zeros(0, dtype=np.int64))
    if parts is not None and parts.rest is None and len(parts.placed) == frame.size == 1 and not lower.offers:
        lower.trees.append((parts.placed[0][0], float(reach[0])))
        return
    bag: Bag = lower.value(node.args[0], frame)
    for row in range(frame.size):
        _connect(lower, demand, bag[np.array([row])].spread(), float(reach[row]), guard[row])


def _connect(lower: Lowering, demand: Demand, bag: Bag, reach: float, guard: int) -> None:
    graph, size, whole = lower.graph, len(bag.items), np.array([0, len(bag.items)])
    numbers, present = numbers_of(bag.items), presence(bag)
    if len(np.unique(numbers)) < size:
        raise graph.refusal("`connected` on a union of sets that share members in different roles")
    ptr, members, near = covering(lower, bag.items, bag[np.zeros(size, dtype=np.int64)], np.full(size, reach), False)
    require_memory(len(members), _BYTES_A_LINK, "possible links")
    tail, head = ragged.owners(ptr), locate(numbers, members)
    apart = tail != head
    # A link serves both ways, even where only one way is short enough.
    ends = np.append(tail[apart], head[apart]), np.append(head[apart], tail[apart])
    arcs, first = np.unique(ends[0] * size + ends[1], return_index=True)
    tail, head = np.divmod(arcs, max(size, 1))
    most = float(size)
    for term, _, limit in graph.counts:
        most -= max(0, int(np.isin(present, lit.of_atoms(term.atoms)).sum()) - limit)
    flow = Affine.of_atoms(graph.free(f"{demand.name}_flow", np.zeros(len(arcs)), np.full(len(arcs), most)))
    for literals in (np.tile(near[apart], 2)[first], present[tail], present[head]):
        demand.rows(flow - Affine.of_literals(literals) * max(most - 1, 0.0))
    if (present == lit.TRUE).any():
        root = Affine.constant((np.arange(size) == present.argmin()).astype(float))
    else:
        root = Affine.of_atoms(graph.binaries(f"{demand.name}_root", size))
        demand.rows(root.summed(whole) - 1.0)
        demand.rows(root - Affine.of_literals(present))
    leaving = flow.summed(ragged.grouped(tail, size))
    arriving = flow[np.argsort(head, kind="stable")].summed(ragged.grouped(head, size))
    demand.rows(Affine.of_literals(present) + leaving - arriving - root * most, np.full(size, guard))


REQUIRED[Op.CONNECTED] = _require_connected
