"""Numbers, arrays and records in LLVM's language, and the operations on them."""

import ast
from functools import reduce
from typing import Any, NamedTuple

from llvmlite import ir

from locant.runtime.jit.kinds import WORDS, ArrayKind, RecordKind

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
_DATA, _SHAPE = object.__basicsize__ // 8, object.__basicsize__ // 8 + 2
"""The words of an array object that hold these addresses. NumPy's binary interface fixes them."""
_ON_WHOLES = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul"}
_ON_FLOATS = {ast.Add: "fadd", ast.Sub: "fsub", ast.Mult: "fmul", ast.Div: "fdiv"}
_ON_BITS = {ast.BitAnd: "and_", ast.BitOr: "or_", ast.BitXor: "xor"}
_ON_WHOLES_ONLY = (*_ON_BITS, ast.LShift, ast.RShift)
COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}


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
    for kind in kinds:
        if kind not in SCALARS:
            raise TypeError(f"expected a number, not {kind}")
    return max(kinds, key=list(SCALARS).index)


def _refuse_negative(index: Value) -> None:
    if isinstance(index.code, ir.Constant) and index.code.constant < 0:
        raise TypeError("an index cannot count from the end")


class Builder(ir.IRBuilder):
    def __init__(self, block: Any, regroups: bool = False) -> None:
        super().__init__(block)
        self._liberties = ("reassoc", "contract", "nsz") if regroups else ()

    def widened(self, value: Value, kind: Any) -> Any:
        if value.kind == kind:
            return value.code
        if value.kind not in SCALARS or kind not in SCALARS or widest(value.kind, kind) != kind:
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
        return compare(COMPARISONS[operator], self.widened(left, kind), self.widened(right, kind))

    def combined(self, operator: Any, left: Value, right: Value) -> Value:
        kind = widest(left.kind, right.kind, "bool" if operator in _ON_BITS else "int")
        kind = "float" if operator is ast.Div and kind == "int" else kind
        a, b, is_float = self.widened(left, kind), self.widened(right, kind), kind.startswith("float")
        if operator is ast.MatMult or (is_float and operator in _ON_WHOLES_ONLY):
            raise TypeError(f"{operator.__name__} does not apply to {kind}")
        if operator is ast.Pow:
            return self.intrinsic("pow", Value(kind, a), Value(kind, b)) if is_float else self._whole_power(a, b)
        if operator in (ast.FloorDiv, ast.Mod):
            return Value(kind, (self._float_divmod if is_float else self._divmod)(a, b, kind)[operator is ast.Mod])
        if is_float:
            return Value(kind, getattr(self, _ON_FLOATS[operator])(a, b, flags=self._liberties))
        if operator in _ON_BITS:
            return Value(kind, getattr(self, _ON_BITS[operator])(a, b))
        if operator in _ON_WHOLES:
            return Value(kind, getattr(self, _ON_WHOLES[operator])(a, b, flags=("nsw",)))
        shifted, all_out = (
            (self.shl(a, b), WORD(0)) if operator is ast.LShift else (self.ashr(a, b), self.ashr(a, WORD(63)))
        )
        return Value(kind, self.select(self.icmp_unsigned("<", b, WORD(64)), shifted, all_out))

    def _divmod(self, a: Any, b: Any, kind: str) -> tuple[Any, Any]:
        """The processor rounds towards 0, and may trap on a divisor of 0 or -1, where a product serves."""
        may_trap = self.icmp_unsigned("<", self.add(b, WORD(1)), WORD(2))
        divisor = self.select(may_trap, WORD(1), b)
        quotient, rest = self.select(may_trap, self.mul(a, b), self.sdiv(a, divisor)), self.srem(a, divisor)
        is_over = self._differ_in_sign(Value(kind, rest), Value(kind, b))
        return self.sub(quotient, self.zext(is_over, WORD)), self.select(is_over, self.add(rest, b), rest)

    def _float_divmod(self, a: Any, b: Any, kind: str) -> tuple[Any, Any]:
        """From the exact remainder, since `a / b` may round up to a whole number."""
        rest = self.frem(a, b)
        is_over = self._differ_in_sign(Value(kind, rest), Value(kind, b))
        nearly = self.fsub(self.fdiv(self.fsub(a, rest), b), self.uitofp(is_over, a.type))
        quotient = self.intrinsic("round", Value(kind, nearly)).code
        quotient = self.select(self.truth(Value(kind, b)), quotient, self.fdiv(a, b))
        return quotient, self.select(is_over, self.fadd(rest, b), rest)

    def _differ_in_sign(self, rest: Value, divisor: Value) -> Any:
        signs = (self.compared(ast.Lt, value, constant(0)) for value in (rest, divisor))
        return self.and_(self.truth(rest), self.xor(*signs))

    def _whole_power(self, base: Any, exponent: Any) -> Value:
        if not isinstance(exponent, ir.Constant) or exponent.constant < 0:
            raise TypeError("a power of two whole numbers needs a constant exponent of 0 or more")
        return Value("int", reduce(self.mul, [base] * exponent.constant, WORD(1)))

    def intrinsic(self, name: str, *values: Value) -> Value:
        kind = "float32" if all(value.kind == "float32" for value in values) else "float"
        signature = ir.FunctionType(SCALARS[kind], [SCALARS[kind]] * len(values))
        function = self.module.declare_intrinsic(f"llvm.{name}", [SCALARS[kind]], signature)
        return Value(kind, self.call(function, [self.widened(value, kind) for value in values]))

    def negated(self, value: Value) -> Value:
        if isinstance(value.code, ir.Constant) and value.kind in ("int", "float"):
            return constant(-value.code.constant)
        if widest(value.kind, "int") == "int":
            return self.combined(ast.Sub, constant(0), value)
        return Value(value.kind, self.fneg(value.code, flags=self._liberties))

    def absolute(self, value: Value) -> Value:
        if widest(value.kind, "int") == "int":
            return self.extreme(ast.Gt, value, self.negated(value))
        return self.intrinsic("fabs", value)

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

    def unboxed(self, array: Any, kind: ArrayKind | RecordKind) -> Value:
        """From the address of a NumPy array object, which for a record is its directory."""
        data = self.load(self.gep(array, [WORD(_DATA)]))
        if isinstance(kind, RecordKind):
            return Value(kind, self.inttoptr(data, llvm_type(kind)))
        shape = self.inttoptr(self.load(self.gep(array, [WORD(_SHAPE)])), WORD.as_pointer())
        sizes = [self.load(self.gep(shape, [WORD(axis)])) for axis in range(kind.ndim)]
        return self._array(kind, self.inttoptr(data, llvm_type(kind).elements[0]), sizes)

    def field(self, record: Value, name: str) -> Value:
        if not isinstance(record.kind, RecordKind) or name not in record.kind.names:
            raise TypeError(f"{record.kind} has no field {name}")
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
            raise TypeError(f"expected an array, not {array.kind}")
        return [self.extract_value(array.code, 1 + axis) for axis in range(array.kind.ndim)]

    def item(self, array: Value, indices: list[Value]) -> Value:
        place, rest = self._place(array, indices)
        if rest:
            return self._array(array.kind._replace(ndim=len(rest)), place, rest)
        kind, code = _ELEMENTS[array.kind.dtype][0], self._tagged(self.load(place), array)
        if kind == "bool":
            return Value(kind, self.icmp_unsigned("!=", code, code.type(0)))
        return Value(kind, self.sext(code, WORD) if kind == "int" else code)

    def part(self, array: Value, start: Value, stop: Value) -> Value:
        place, rest = self._place(array, [start])
        _refuse_negative(stop)
        size = self.extreme(ast.Gt, self.combined(ast.Sub, stop, start), constant(0))
        return self._array(array.kind, place, [self.widened(size, "int"), *rest])

    def set_item(self, array: Value, indices: list[Value], value: Value) -> None:
        place, rest = self._place(array, indices)
        if rest or not array.kind.is_writable:
            raise TypeError(f"cannot assign to {'a row' if rest else 'an element'} of {array.kind}")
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
            raise TypeError(f"too many indices for {array.kind}")
        for axis, index in enumerate(indices):
            _refuse_negative(index)
            place = self.gep(place, [reduce(self.mul, shape[axis + 1 :], self.widened(index, "int"))], inbounds=True)
        return place, shape[len(indices) :]

    def _tagged(self, access: Any, array: Value) -> Any:
        """Tells LLVM that arrays of different types never overlap."""
        node = self.module.add_metadata
        element = node([array.kind.dtype, node(["element"]), WORD(0)])
        access.set_metadata("tbaa", node([element, element, WORD(0)]))
        return access
