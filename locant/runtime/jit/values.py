"""Numbers, arrays and records in LLVM's language, and the operations on them."""

import ast
from functools import reduce
from typing import Any, NamedTuple

from llvmlite import ir

from locant.runtime.jit.record import WORDS, ArrayKind, RecordKind

SCALARS = {"bool": ir.IntType(1), "int": ir.IntType(64), "float32": ir.FloatType(), "float": ir.DoubleType()}
"""Each widens to those after it."""
WORD = SCALARS["int"]
_ELEMENTS = {
    "bool": ("bool", ir.IntType(8)),
    "int32": ("int", ir.IntType(32)),
    "int64": ("int", WORD),
    "float32": ("float32", ir.FloatType()),
    "float64": ("float", ir.DoubleType()),
}
_REGROUP = ("reassoc", "contract", "nsz")
_ON_WHOLES = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul"}
_ON_FLOATS = {ast.Add: "fadd", ast.Sub: "fsub", ast.Mult: "fmul", ast.Div: "fdiv"}
_ON_BITS = {ast.BitAnd: "and_", ast.BitOr: "or_", ast.BitXor: "xor"}
_COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}


class Value(NamedTuple):
    kind: Any
    """A scalar's name, an `ArrayKind` (held as an address and a shape) or a `RecordKind` (as an address)."""
    code: Any


def llvm_type(kind: Any) -> Any:
    if isinstance(kind, ArrayKind):
        return ir.LiteralStructType([_ELEMENTS[kind.dtype][1].as_pointer()] + [WORD] * kind.ndim)
    return WORD.as_pointer() if isinstance(kind, RecordKind) else SCALARS[kind]


def constant(number: Any) -> Value:
    kind = type(number).__name__
    if kind not in SCALARS:
        raise TypeError(f"{number!r} is not a number")
    return Value(kind, SCALARS[kind](number))


def widest(*kinds: Any) -> str:
    if not all(kind in SCALARS for kind in kinds):
        raise TypeError("expected numbers")
    return max(kinds, key=list(SCALARS).index)


class Builder(ir.IRBuilder):
    def widened(self, value: Value, kind: Any) -> Any:
        if value.kind == kind:
            return value.code
        if widest(value.kind, kind) != kind:
            raise TypeError(f"{value.kind} does not fit in {kind}")
        convert = {"bool": self.zext if kind == "int" else self.uitofp, "int": self.sitofp, "float32": self.fpext}
        return convert[value.kind](value.code, SCALARS[kind])

    def single(self, value: Value) -> Any:
        return self.fptrunc(self.widened(value, "float"), SCALARS["float32"])

    def truth(self, value: Value) -> Any:
        return value.code if value.kind == "bool" else self.compared(ast.NotEq, value, constant(0))

    def compared(self, operator: Any, left: Value, right: Value) -> Any:
        kind = widest(left.kind, right.kind, "int")
        on_floats = self.fcmp_unordered if operator is ast.NotEq else self.fcmp_ordered
        compare = self.icmp_signed if kind == "int" else on_floats
        return compare(_COMPARISONS[operator], self.widened(left, kind), self.widened(right, kind))

    def combined(self, operator: Any, left: Value, right: Value) -> Value:
        kind = widest(left.kind, right.kind, "bool" if operator in _ON_BITS else "int")
        kind = "float" if operator is ast.Div else kind
        a, b = self.widened(left, kind), self.widened(right, kind)
        if kind.startswith("float"):
            return Value(kind, getattr(self, _ON_FLOATS[operator])(a, b, flags=_REGROUP))
        if operator in _ON_BITS:
            return Value(kind, getattr(self, _ON_BITS[operator])(a, b))
        if operator is ast.FloorDiv:
            rest = self.srem(a, b)
            low = self.and_(self.icmp_signed("!=", rest, WORD(0)), self.icmp_signed("<", self.xor(a, b), WORD(0)))
            return Value(kind, self.sub(self.sdiv(a, b), self.zext(low, WORD)))
        return Value(kind, getattr(self, _ON_WHOLES[operator])(a, b, flags=("nsw",)))

    def extreme(self, beats: type, left: Value, right: Value) -> Value:
        kind = widest(left.kind, right.kind)
        wins = self.compared(beats, right, left)
        return Value(kind, self.select(wins, self.widened(right, kind), self.widened(left, kind)))

    def whole(self, value: Value) -> Value:
        if value.kind in ("bool", "int"):
            return Value("int", self.widened(value, "int"))
        signature = ir.FunctionType(WORD, [SCALARS["float"]])
        saturating = self.module.declare_intrinsic("llvm.fptosi.sat.i64.f64", fnty=signature)
        return Value("int", self.call(saturating, [self.widened(value, "float")]))

    def field(self, record: Value, name: str) -> Value:
        if not isinstance(record.kind, RecordKind) or name not in record.kind.names:
            raise TypeError(f"no field {name}")
        at = record.kind.names.index(name)
        kind = record.kind.kinds[at]
        count = 1 + kind.ndim if isinstance(kind, ArrayKind) else 1
        words = [self.load(self.gep(record.code, [WORD(WORDS * at + word)], inbounds=True)) for word in range(count)]
        for word in words:
            word.set_metadata("invariant.load", self.module.add_metadata([]))
        if isinstance(kind, RecordKind):
            return Value(kind, self.inttoptr(words[0], llvm_type(kind)))
        return self._array(kind, self.inttoptr(words[0], llvm_type(kind).elements[0]), words[1:])

    def shape(self, array: Value) -> list[Any]:
        if not isinstance(array.kind, ArrayKind):
            raise TypeError("expected an array")
        return [self.extract_value(array.code, 1 + axis) for axis in range(array.kind.ndim)]

    def item(self, array: Value, indices: list[Value]) -> Value:
        place, rest = self._place(array, indices)
        if rest:
            return self._array(ArrayKind(array.kind.dtype, len(rest)), place, rest)
        kind, code = _ELEMENTS[array.kind.dtype][0], self._tagged(self.load(place), array)
        if kind == "bool":
            return Value(kind, self.icmp_unsigned("!=", code, code.type(0)))
        return Value(kind, self.sext(code, WORD) if kind == "int" else code)

    def set_item(self, array: Value, indices: list[Value], value: Value) -> None:
        place, rest = self._place(array, indices)
        if rest:
            raise TypeError("only single elements can be assigned")
        kind, stored = _ELEMENTS[array.kind.dtype]
        code = self.single(value) if kind == "float32" else self.widened(value, kind)
        if kind in ("bool", "int"):
            code = (self.zext if kind == "bool" else self.trunc)(code, stored)
        self._tagged(self.store(code, place), array)

    def _array(self, kind: ArrayKind, address: Any, shape: list[Any]) -> Value:
        code = llvm_type(kind)(ir.Undefined)
        for at, part in enumerate([address, *shape]):
            code = self.insert_value(code, part, at)
        return Value(kind, code)

    def _place(self, array: Value, indices: list[Value]) -> tuple[Any, list[Any]]:
        """An address, and the shape of what is there."""
        shape, place = self.shape(array), self.extract_value(array.code, 0)
        if len(indices) > len(shape):
            raise TypeError("too many indices")
        for axis, index in enumerate(indices):
            place = self.gep(place, [reduce(self.mul, shape[axis + 1 :], self.widened(index, "int"))], inbounds=True)
        return place, shape[len(indices) :]

    def _tagged(self, access: Any, array: Value) -> Any:
        """Tells LLVM that arrays of different types never overlap."""
        node = self.module.add_metadata
        element = node([array.kind.dtype, node(["element"]), WORD(0)])
        access.set_metadata("tbaa", node([element, element, WORD(0)]))
        return access
