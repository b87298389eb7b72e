"""Small questions about the shape of an expression."""

from locant.lang.nodes import Node, Op, Variable


def variable_of(node: Node) -> Variable | None:
    """The variable that a node is, alone or as a set of one."""
    node = node.args[0] if node.op is Op.LIST and len(node.args) == 1 else node
    return node.data if node.op is Op.VARIABLE else None


def origins(node: Node) -> frozenset[object]:
    return node.type.element.origins if node.type.element else frozenset()


def at_most(node: Node) -> tuple[Node, Node] | None:
    """The lesser and the greater side of an inequality."""
    if node.op is not Op.COMPARE or node.data[0] not in ("<=", "<", ">=", ">"):
        return None
    return (node.args[0], node.args[1]) if "<" in node.data[0] else (node.args[1], node.args[0])
