"""Rebuilds expressions, with some parts replaced."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from locant.lang.loops import reading
from locant.lang.maker import Maker
from locant.lang.nodes import Kind, Node, Op, Variable

Rule = Callable[[Node], Node]


class Rewriter:
    def __init__(self, make: Maker, originals: dict[Node, Node]) -> None:
        self.make, self._originals = make, originals

    def standing_for(self, new: Node, old: Node) -> Node:
        """Tolerances are measured on the model as it is written."""
        if new is not old:
            self._originals.setdefault(new, self._originals.get(old, old))
        return new

    def with_args(self, node: Node, *args: Node) -> Node:
        if args == node.args:
            return node
        new = self.make.node(node.op, args, node.type, node.span, node.data)
        return self.standing_for(new, node) if node.op is Op.COMPARE else new

    def substituted(self, root: Node, values: Mapping[Variable, Node]) -> Node:
        known: dict[Node, Node] = {}

        def visit(node: Node) -> Node:
            if node.free.isdisjoint(values):
                return node
            if node.op is Op.VARIABLE:
                return values[node.data]
            if node not in known:
                known[node] = (
                    self._renamed(node, visit(node.args[0]), values)
                    if node.op is Op.FOR
                    else self.with_args(node, *map(visit, node.args))
                )
            return known[node]

        return visit(root)

    def _renamed(self, loop: Node, over: Node, values: Mapping[Variable, Node]) -> Node:
        """A new variable captures none of the values' own, and depends on what its list now does."""
        old = loop.data
        variable = replace(old, decisions=old.decisions if old.type.kind is Kind.MEMBER else over.decisions)
        body = self.substituted(loop.args[1], {**values, old: reading(self.make, variable, loop.span)})
        return self.make.node(Op.FOR, (over, body), loop.type, loop.span, variable)

    def everywhere(self, rule: Rule) -> Rule:
        """Applies the rule from the leaves up."""
        known: dict[Node, Node] = {}

        def visit(node: Node) -> Node:
            if node not in known:
                args = tuple(map(visit, node.args))
                new = self.with_args(node, *args)
                if node.op is Op.FOR and args[0].decisions != node.args[0].decisions and node.data.decisions:
                    new = self._renamed(new, args[0], {})
                known[node] = rule(new)
            return known[node]

        return visit

    def replacing(self, old: Node, new: Node) -> Rule:
        return self.everywhere(lambda node: new if node is old else node)
