"""Turns a function, and those that it calls, into a module in LLVM's language."""

import ast
import builtins
import inspect
import math
import textwrap
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir

from locant.runtime.jit.kinds import KernelError
from locant.runtime.jit.values import COMPARISONS, SCALARS, WORD, Builder, Value, constant, llvm_type, widest

_BUILT_IN: dict[Any, Callable[[Builder, Value], Value]] = {
    abs: Builder.absolute,
    int: Builder.whole,
    float: lambda build, value: Value("float", build.widened(value, "float")),
    len: lambda build, value: Value("int", build.shape(value)[0]),
    np.float32: lambda build, value: Value("float32", build.single(value)),
    np.int32: lambda build, value: Value("int", build.sext(build.trunc(build.whole(value).code, ir.IntType(32)), WORD)),
}
_MATHS = (math.sqrt, math.exp, math.log)


def translated(function: Callable[..., Any], kinds: tuple[Any, ...], regroups: bool, name: str) -> str:
    """Only the function itself is exported, under that name. Truth values cross to C as whole numbers."""
    module = ir.Module()
    inner = _Function(module, {}, regroups, function, kinds)
    crossing = [SCALARS[widest(kind, "int")] if kind in SCALARS else WORD.as_pointer() for kind in kinds]
    result = widest(inner.result, "int")
    entry = ir.Function(module, ir.FunctionType(SCALARS[result], crossing), name)
    build, given = Builder(entry.append_basic_block()), []
    for argument, kind in zip(entry.args, kinds):
        if kind == "bool":
            given.append(build.truth(Value("int", argument)))
        else:
            given.append(argument if kind in SCALARS else build.unboxed(argument, kind).code)
    build.ret(build.widened(Value(inner.result, build.call(inner.code, given)), result))
    return str(module)


class _Function:
    def __init__(
        self, module: Any, known: dict[Any, Any], regroups: bool, function: Any, kinds: tuple[Any, ...]
    ) -> None:
        """`known` has the module's functions by their arguments' kinds, or None for those being translated."""
        self._known, self._regroups, self._function = known, regroups, function
        known[function, kinds] = None
        definition = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
        if not isinstance(definition, ast.FunctionDef) or definition.name != function.__name__:
            raise self._fault(definition, f"this is not the definition of {function.__name__} that was imported")
        names = [parameter.arg for parameter in definition.args.args]
        if not len(kinds) == len(names) == len(inspect.signature(function).parameters):
            raise self._fault(definition, f"it must have {len(kinds)} plain parameters, as it is called")
        scalars = {name: hint.__name__ for name, hint in function.__annotations__.items() if hint in (bool, int, float)}
        self.kinds, self.result = [scalars.get(*pair) for pair in zip(names, kinds)], scalars.get("return", "bool")
        self._has_result = "return" in scalars
        signature = ir.FunctionType(SCALARS[self.result], map(llvm_type, self.kinds))
        self.code = ir.Function(module, signature, module.get_unique_name(f"kernel.{function.__name__}"))
        self.code.linkage = "internal"
        self.code.attributes.add("nounwind")
        self._frame, first = Builder(self.code.append_basic_block()), self.code.append_basic_block()
        self._build = Builder(first, regroups)
        self._variables: dict[str, Value] = {}
        self._loops: list[tuple[Any, Any]] = []
        for name, kind, argument in zip(names, self.kinds, self.code.args):
            self._assign(ast.Name(name), Value(kind, argument))
        self._statements(definition.body[ast.get_docstring(definition) is not None :])
        self._build.ret(SCALARS[self.result](0))
        self._frame.branch(first)
        known[function, kinds] = self

    def _fault(self, node: ast.stmt, reason: object) -> KernelError:
        code, text = self._function.__code__, ast.unparse(node).partition("\n")[0]
        line = code.co_firstlineno + node.lineno - 1
        return KernelError(f"{code.co_filename}, line {line}, in {code.co_name}: {reason}\n    {text}")

    def _statements(self, nodes: list[ast.stmt]) -> None:
        for node in nodes:
            try:
                self._statement(node)
            except KernelError:
                raise
            except TypeError as fault:
                raise self._fault(node, fault) from None

    def _statement(self, node: ast.stmt) -> None:
        build = self._build
        match node:
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(parts)) if len(targets) == len(parts):
                for target, value in zip(targets, [self._value(part) for part in parts]):
                    self._assign(target, value)
            case ast.Assign(targets, source):
                value = self._value(source)
                for target in targets:
                    self._assign(target, value)
            case ast.AugAssign(ast.Subscript(owner, index), operator, source):
                place = self._value(owner), self._indices(index)
                build.set_item(*place, build.combined(type(operator), build.item(*place), self._value(source)))
            case ast.AugAssign(target, operator, source):
                self._assign(target, build.combined(type(operator), self._value(target), self._value(source)))
            case ast.Expr(source):
                self._value(source)
            case ast.If(test, body, otherwise):
                with build.if_else(build.truth(self._value(test))) as branches:
                    for branch, statements in zip(branches, (body, otherwise)):
                        with branch:
                            self._statements(statements)
            case ast.While(test, body, []):
                self._loop(lambda: build.truth(self._value(test)), lambda: None, body)
            case ast.For(target, ast.Call(ast.Name("range"), bounds, []), body, []):
                self._count(bounds, lambda now: self._assign(target, now), body)
            case ast.For(target, source, body, []):
                array = self._value(source)
                size = Value("int", build.shape(array)[0])
                self._walk(constant(0), size, 1, lambda at: self._assign(target, build.item(array, [at])), body)
            case ast.Break() | ast.Continue():
                build.branch(self._loops[-1][isinstance(node, ast.Break)])
                build.position_at_end(build.append_basic_block())
            case ast.Return(result):
                if (result is not None) != self._has_result:
                    raise TypeError("a function returns nothing, or the bool, int or float that it is annotated with")
                build.ret(build.widened(constant(False) if result is None else self._value(result), self.result))
                build.position_at_end(build.append_basic_block())
            case _:
                raise TypeError(f"this form of {type(node).__name__} is outside the subset")

    def _loop(self, goes_on: Callable[[], Any], enter: Callable[[], None], body: list[ast.stmt]) -> None:
        head, inside, after = (self._build.append_basic_block() for _ in range(3))
        self._build.branch(head)
        self._build.position_at_end(head)
        self._build.cbranch(goes_on(), inside, after)
        self._build.position_at_end(inside)
        enter()
        self._loops.append((head, after))
        self._statements(body)
        self._loops.pop()
        self._build.branch(head)
        self._build.position_at_end(after)

    def _count(self, bounds: list[ast.expr], take: Callable[[Value], None], body: list[ast.stmt]) -> None:
        *values, step = map(self._value, bounds if len(bounds) > 2 else [*bounds, ast.Constant(1)])
        if len(values) not in (1, 2) or step.kind != "int" or not getattr(step.code, "constant", 0):
            raise TypeError("a range takes one or two bounds, and perhaps a constant step")
        start, stop = [constant(0), *values][-2:]
        self._walk(start, stop, step.code.constant, take, body)

    def _walk(self, start: Value, stop: Value, step: int, take: Callable[[Value], None], body: list[ast.stmt]) -> None:
        build, counter, end = self._build, self._frame.alloca(WORD), self._build.widened(stop, "int")
        build.store(build.widened(start, "int"), counter)

        def enter() -> None:
            now = Value("int", build.load(counter))
            build.store(build.combined(ast.Add, now, constant(step)).code, counter)
            take(now)

        self._loop(lambda: build.icmp_signed("<" if step > 0 else ">", build.load(counter), end), enter, body)

    def _assign(self, target: ast.expr, value: Value) -> None:
        match target:
            case ast.Name(name):
                if name not in self._variables:
                    self._variables[name] = Value(value.kind, self._frame.alloca(llvm_type(value.kind)))
                kind, slot = self._variables[name]
                self._build.store(self._build.widened(value, kind), slot)
            case ast.Subscript(owner, index):
                self._build.set_item(self._value(owner), self._indices(index), value)
            case _:
                raise TypeError(f"cannot assign to {ast.unparse(target)}")

    def _indices(self, index: ast.expr) -> list[Value]:
        return [self._value(part) for part in (index.elts if isinstance(index, ast.Tuple) else [index])]

    def _static(self, node: ast.expr) -> Any:
        """What a global name or a literal stands for. The cache's key covers just these."""
        code, names = self._function.__code__, vars(builtins) | self._function.__globals__
        match node:
            case ast.Name(name) if name in names and name not in code.co_varnames + code.co_freevars:
                return names[name]
            case ast.Name(name):
                raise TypeError(f"{name} is neither global nor assigned above")
            case ast.Attribute(owner, name) if (module := self._static(owner)) in (math, np) and hasattr(module, name):
                return getattr(module, name)
            case ast.Constant(number):
                return number
        raise TypeError(f"{ast.unparse(node)} ({type(node).__name__}) is outside the subset")

    def _value(self, node: ast.expr) -> Value:
        build = self._build
        match node:
            case ast.Name(name) if name in self._variables:
                return Value(self._variables[name].kind, build.load(self._variables[name].code))
            case ast.Attribute(ast.Name(name)) if name not in self._variables:
                return constant(self._static(node))
            case ast.Attribute(owner, name):
                return build.field(self._value(owner), name)
            case ast.Subscript(owner, ast.Slice(lower, upper, None)):
                array = self._value(owner)
                start = constant(0) if lower is None else self._value(lower)
                stop = Value("int", build.shape(array)[0]) if upper is None else self._value(upper)
                return build.part(array, start, stop)
            case ast.Subscript(owner, index):
                return build.item(self._value(owner), self._indices(index))
            case ast.BinOp(left, operator, right):
                return build.combined(type(operator), self._value(left), self._value(right))
            case ast.UnaryOp(ast.USub(), operand):
                return build.negated(self._value(operand))
            case ast.UnaryOp(ast.Invert(), operand):
                if (value := self._value(operand)).kind != "int":
                    raise TypeError(f"~ does not apply to {value.kind}")
                return Value("int", build.not_(value.code))
            case ast.UnaryOp(ast.Not(), operand):
                return Value("bool", build.not_(build.truth(self._value(operand))))
            case ast.Compare(left, operators, others) if all(type(each) in COMPARISONS for each in operators):
                return self._chain(self._value(left), operators, others)
            case ast.BoolOp(either, [first, *others]):
                known = build.widened(self._value(first), "bool")
                rest = ast.BoolOp(either, others) if len(others) > 1 else others[0]
                ways = [lambda: Value("bool", known), lambda: Value("bool", build.widened(self._value(rest), "bool"))]
                return self._choose(known, ways if isinstance(either, ast.Or) else ways[::-1])
            case ast.IfExp(test, yes, no):
                return self._choose(build.truth(self._value(test)), [lambda: self._value(yes), lambda: self._value(no)])
            case ast.Call(callee, arguments, []):
                return self._call(self._static(callee), [self._value(argument) for argument in arguments])
        return constant(self._static(node))

    def _chain(self, left: Value, operators: list[ast.cmpop], others: list[ast.expr]) -> Value:
        right = self._value(others[0])
        holds = self._build.compared(type(operators[0]), left, right)
        if len(others) == 1:
            return Value("bool", holds)
        return self._choose(holds, [lambda: self._chain(right, operators[1:], others[1:]), lambda: constant(False)])

    def _choose(self, test: Any, ways: list[Callable[[], Value]]) -> Value:
        """Evaluates only the way taken."""
        build, ends, incoming = self._build, [], []
        *starts, join = (build.append_basic_block() for _ in range(3))
        build.cbranch(test, *starts)
        for start, way in zip(starts, ways):
            build.position_at_end(start)
            ends.append((way(), build.block))
        kind = widest(*(value.kind for value, _ in ends))
        for value, end in ends:
            build.position_at_end(end)
            incoming.append((build.widened(value, kind), end))
            build.branch(join)
        build.position_at_end(join)
        merged = build.phi(SCALARS[kind])
        for pair in incoming:
            merged.add_incoming(*pair)
        return Value(kind, merged)

    def _call(self, callee: Any, values: list[Value]) -> Value:
        build = self._build
        if callee in (min, max) and len(values) > 1:
            return reduce(lambda a, b: build.extreme(ast.Lt if callee is min else ast.Gt, a, b), values)
        if callee in _MATHS and len(values) == 1:
            return build.intrinsic(callee.__name__, _BUILT_IN[float](build, *values))
        if callee in _BUILT_IN and len(values) == 1:
            return _BUILT_IN[callee](build, *values)
        if not inspect.isfunction(callee):
            raise TypeError(f"this call of {getattr(callee, '__name__', callee)} is outside the subset")
        key = callee, tuple(value.kind for value in values)
        target = self._known[key] if key in self._known else _Function(build.module, self._known, self._regroups, *key)
        if target is None:
            raise TypeError("recursion is outside the subset")
        return Value(target.result, build.call(target.code, list(map(build.widened, values, target.kinds))))
