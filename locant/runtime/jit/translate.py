"""Turns a function, and those that it calls, into a module in LLVM's language."""

import ast
import builtins
import inspect
import textwrap
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir

from locant.runtime.jit.values import SCALARS, WORD, Builder, Value, constant, llvm_type, widest


def translated(function: Callable[..., Any], kinds: tuple[Any, ...], name: str) -> str:
    """Only the function itself is exported, under that name. Truth values cross to C as whole numbers."""
    module = ir.Module()
    inner = _Function(module, {}, function, kinds)
    crossing = ["int" if kind == "bool" else kind for kind in inner.kinds]
    result = "float" if inner.result == "float" else "int"
    entry = ir.Function(module, ir.FunctionType(SCALARS[result], map(llvm_type, crossing)), name)
    build = Builder(entry.append_basic_block())
    given = [build.truth(Value("int", a)) if kind == "bool" else a for a, kind in zip(entry.args, inner.kinds)]
    build.ret(build.widened(Value(inner.result, build.call(inner.code, given)), result))
    return str(module)


class _Function:
    def __init__(self, module: Any, known: dict[Any, "_Function"], function: Any, kinds: tuple[Any, ...]) -> None:
        self._known, self._function = known, function
        names = list(inspect.signature(function).parameters)
        if len(names) != len(kinds):
            raise TypeError(f"{function.__name__} takes {len(names)} arguments")
        scalars = {name: hint.__name__ for name, hint in function.__annotations__.items() if hint in (bool, int, float)}
        self.kinds, self.result = [scalars.get(*pair) for pair in zip(names, kinds)], scalars.get("return", "bool")
        signature = ir.FunctionType(SCALARS[self.result], map(llvm_type, self.kinds))
        self.code = ir.Function(module, signature, module.get_unique_name(function.__name__))
        self.code.linkage = "internal"
        self.code.attributes.add("nounwind")
        self._frame, first = Builder(self.code.append_basic_block()), self.code.append_basic_block()
        self._build = Builder(first)
        self._variables: dict[str, Value] = {}
        self._loops: list[tuple[Any, Any]] = []
        for name, kind, argument in zip(names, self.kinds, self.code.args):
            self._assign(ast.Name(name), Value(kind, argument))
        (definition,) = ast.parse(textwrap.dedent(inspect.getsource(function))).body
        if not isinstance(definition, ast.FunctionDef) or definition.name != function.__name__:
            raise TypeError(f"the source of {function.__name__} has changed since it was imported")
        self._statements(definition.body[ast.get_docstring(definition) is not None :])
        self._build.ret(SCALARS[self.result](0))
        self._frame.branch(first)

    def _statements(self, nodes: list[ast.stmt]) -> None:
        for node in nodes:
            try:
                self._statement(node)
            except (TypeError, KeyError) as fault:
                line = self._function.__code__.co_firstlineno + node.lineno - 1
                raise TypeError(f"{self._function.__name__}, line {line}: {fault}") from None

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
                self._count(target, bounds, body)
            case ast.Break() | ast.Continue():
                build.branch(self._loops[-1][isinstance(node, ast.Break)])
                build.position_at_end(build.append_basic_block())
            case ast.Return(result):
                build.ret(build.widened(constant(False) if result is None else self._value(result), self.result))
                build.position_at_end(build.append_basic_block())
            case _:
                raise TypeError(f"cannot compile {type(node).__name__}")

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

    def _count(self, target: ast.expr, bounds: list[ast.expr], body: list[ast.stmt]) -> None:
        build, counter = self._build, self._frame.alloca(WORD)
        start, stop = [WORD(0), *(build.widened(self._value(bound), "int") for bound in bounds[:2])][-2:]
        step = self._static(bounds[2]) if len(bounds) > 2 else 1
        build.store(start, counter)

        def enter() -> None:
            now = Value("int", build.load(counter))
            build.store(build.combined(ast.Add, now, constant(step)).code, counter)
            self._assign(target, now)

        self._loop(lambda: build.icmp_signed("<" if step > 0 else ">", build.load(counter), stop), enter, body)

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
        """What a name of the module stands for, or a literal."""
        match node:
            case ast.Name(name) if name not in self._function.__code__.co_varnames:
                return (vars(builtins) | self._function.__globals__)[name]
            case ast.Attribute(owner, name):
                return getattr(self._static(owner), name)
            case ast.Constant(number):
                return number
            case ast.UnaryOp(ast.USub(), operand):
                return -self._static(operand)
        raise TypeError(f"{ast.unparse(node)} is not known here")

    def _value(self, node: ast.expr) -> Value:
        build = self._build
        match node:
            case ast.Name(name) if name in self._variables:
                return Value(self._variables[name].kind, build.load(self._variables[name].code))
            case ast.Attribute(ast.Name(name)) if name not in self._variables:
                return constant(self._static(node))
            case ast.Attribute(owner, name):
                return build.field(self._value(owner), name)
            case ast.Subscript(owner, index):
                return build.item(self._value(owner), self._indices(index))
            case ast.BinOp(left, operator, right):
                return build.combined(type(operator), self._value(left), self._value(right))
            case ast.UnaryOp(ast.USub(), operand):
                return build.combined(ast.Sub, constant(0), self._value(operand))
            case ast.UnaryOp(ast.Not(), operand):
                return Value("bool", build.not_(build.truth(self._value(operand))))
            case ast.Compare(left, operators, others):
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
        conversions = {
            abs: lambda value: build.extreme(ast.Gt, value, build.combined(ast.Sub, constant(0), value)),
            len: lambda value: Value("int", build.shape(value)[0]),
            int: build.whole,
            np.float32: lambda value: Value("float32", build.single(value)),
            np.int32: lambda value: Value(
                "int", build.sext(build.trunc(build.whole(value).code, ir.IntType(32)), WORD)
            ),
        }
        if callee in conversions:
            return conversions[callee](*values)
        if not inspect.isfunction(callee):
            raise TypeError(f"cannot call {callee}")
        key = callee, tuple(value.kind for value in values)
        if key not in self._known:
            self._known[key] = _Function(build.module, self._known, *key)
        target = self._known[key]
        return Value(target.result, build.call(target.code, list(map(build.widened, values, target.kinds))))
