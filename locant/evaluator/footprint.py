"""The least memory that a loop takes, from its body: a frame keeps a column for each part that it has evaluated."""

from collections.abc import Callable

from locant.lang.nodes import Kind, Node, Op, Variable

_KEYS, _COLUMN, _LIST, _OPEN_NUMBER = 16, 8, 16, 32
_READ_ALL_ARGUMENTS = (Op.APPLY, Op.COMPARE, Op.NOT, Op.SAME, Op.COLUMN, Op.CONVERT, Op.TABLE, Op.VALUE, Op.LIST)
_READ_THE_FIRST = (Op.WHEN, Op.IF, Op.AND, Op.OR, Op.FOR, Op.DIST, Op.COVERING, Op.CAPTURED)


def bytes_a_pass(body: Node, varying: set[Variable], is_open: Callable[[Node], bool]) -> int:
    """It counts only the parts that every pass is sure to evaluate for itself."""
    total, seen, pending = _KEYS, set(), [body]
    while pending:
        node = pending.pop()
        if node in seen or node.op is Op.VARIABLE or node.free.isdisjoint(varying):
            continue
        seen.add(node)
        if node.is_costly and not varying <= node.free:
            total += _COLUMN
            continue
        total += _LIST if node.type.kind is Kind.LIST else _OPEN_NUMBER if is_open(node) else _COLUMN
        if node.op in _READ_ALL_ARGUMENTS:
            pending += node.args
        elif node.op in _READ_THE_FIRST:
            pending += node.args[: 2 if node.op is Op.DIST and not is_open(node) else 1]
    return total
