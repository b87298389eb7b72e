"""Tells when two loops differ only in their variables, so that what a model writes twice is one expression."""

from collections.abc import Hashable

from locant.lang.nodes import Node, Op, Variable


def shape_of(root: Node, variables: tuple[Variable, ...], shapes: dict[Hashable, int]) -> Hashable:
    """Equal for expressions that differ only in these variables.

    `shapes` numbers the parts, which keeps the key flat however often they are shared.
    """
    known: dict[tuple[Node, tuple[Variable, ...]], Hashable] = {}

    def shape(node: Node, bound: tuple[Variable, ...]) -> Hashable:
        if node.free.isdisjoint(bound):
            return node
        if (node, bound) not in known:
            if node.op is Op.VARIABLE:
                key: Hashable = bound[::-1].index(node.data), node.type
            elif node.op is Op.FOR:
                key = node.op, shape(node.args[0], bound), shape(node.args[1], (*bound, node.data))
            else:
                key = node.op, node.data, node.type, *(shape(arg, bound) for arg in node.args)
            known[node, bound] = shapes.setdefault(key, len(shapes))
        return known[node, bound]

    return shape(root, variables)
