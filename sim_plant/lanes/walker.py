"""Walk a function's source for all lanes at once, writing instructions as it goes.

Rules:
1. What is known is worked out by Python: constants, their branches, and loops over them.
2. Calls are followed into their own source, so the result is one function.
3. At any other branch, each side is walked under the mask of the lanes that take it.
4. Any other loop goes round while any lane is still in it.
5. Whatever else Python allows raises `LaneError`, naming the line.
"""

import ast
import builtins
import inspect
import operator
import textwrap
from collections import ChainMap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import cache
from typing import Any

from numba.core import cgutils

from sim_plant.lanes.maths import INT, LaneError, Maths, is_known, varies
from sim_plant.lanes.memory import Place, Variable

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.BitAnd: operator.and_,
    ast.BitXor: operator.xor,
    ast.RShift: operator.rshift,
    ast.USub: operator.neg,
    ast.Not: operator.not_,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.GtE: operator.ge,
    ast.Gt: operator.gt,
}


@dataclass(frozen=True)
class _Maybe:
    """A tuple in the lanes of `is_given`, and None in the rest."""

    is_given: Any
    parts: tuple[Any, ...]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.parts)


@dataclass(frozen=True)
class _Span:
    """A range that is not known yet."""

    start: Any
    stop: Any


def walk(maths: Maths, function: Any, arguments: Sequence[Any], mask: Any) -> Any:
    """Call `function` in the lanes of `mask`, and return its result."""
    return _Call(maths, function, arguments, mask).result()


class _Call:
    def __init__(self, maths: Maths, function: Any, arguments: Sequence[Any], mask: Any) -> None:
        self._maths, self._function, self._mask = maths, function, mask
        given = inspect.signature(function).bind(*arguments)
        given.apply_defaults()
        self._names = dict(given.arguments)
        self._is_divided = False  # whether lanes that have not returned may be waiting elsewhere
        self._returns: list[Any] = []  # the value at each `return` met so far
        self._result: Variable | None = None
        self._has_left, self._has_result = (Variable.holding(maths, False) for _ in range(2))

    def result(self) -> Any:
        self._run(body := _body_of(self._function))
        if self._result is None:
            return self._returns[0] if self._returns else None
        if any(value is None for value in self._returns) or not isinstance(body[-1], ast.Return):
            return _Maybe(self._has_result.read(), self._result.read())
        return self._result.read()

    def _run(self, statements: Sequence[ast.stmt]) -> None:
        for done, statement in enumerate(statements, 1):
            returns = len(self._returns)
            with self._naming(statement):
                self._statement(statement)
            if self._mask is False:
                return
            if len(self._returns) > returns:
                self._run_where(self._maths.negate(self._has_left.read()), statements[done:])
                return

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Expr(value):
                self._value(value)
            case ast.Assign(targets, value):
                result = self._value(value)
                for each in targets:
                    self._assign(each, result)
            case ast.AnnAssign(target, _, ast.expr() as value):
                self._assign(target, self._value(value))
            case ast.AugAssign(target, op, value):
                self._assign(target, self._operate(op, self._value(target), self._value(value)))
            case ast.Return(value):
                self._return(self._value(value) if value else None)
            case ast.If(test, body, orelse):
                self._branch(node, self._test(test), body, orelse)
            case ast.For(target, source, body, []) if not _has(body, ast.Return):
                with self._counting(target):
                    self._for(node, target, self._value(source), body)
            case ast.While(test, body, []) if not _has(body, ast.Return):
                self._repeat(node, lambda: self._test(test), lambda: self._run(body))
            case _:
                raise LaneError("this statement is not offered")

    def _assign(self, target: ast.expr, value: Any, is_shared: bool = False) -> None:
        value = self._read(value)
        match target:
            case ast.Tuple(targets):
                for each, part in zip(targets, value, strict=True):
                    self._assign(each, part, is_shared)
            case ast.Name(name) if is_shared or not self._is_divided:
                self._names[name] = value
            case ast.Name(name):
                if not isinstance(self._names.get(name), Variable):
                    self._names[name] = Variable(self._maths, value)
                self._names[name].write(value, self._mask)
            case _:
                self._look_up(target).write(value, self._mask)

    def _return(self, value: Any) -> None:
        if value is not None and (self._is_divided or self._returns):
            self._result = self._result or Variable(self._maths, value)
            self._result.write(value, self._mask)
            self._has_result.write(True, self._mask)
        self._has_left.write(True, self._mask)
        self._returns.append(value)
        self._mask = False

    def _branch(self, node: ast.If, test: Any, body: list[ast.stmt], other: list[ast.stmt]) -> None:
        if is_known(test):
            self._run(body if test else other)
            return
        with self._dividing(node):
            self._run_where(test, body)
            self._run_where(self._maths.negate(test), other)

    def _run_where(self, test: Any, statements: Sequence[ast.stmt]) -> None:
        """Jump over them if no lane is meant, unless they cost less than a jump guessed wrong."""
        maths = self._maths
        with self._only(test):
            is_costly = _has(statements, ast.Call, ast.For, ast.Mod)
            with (
                maths.builder.if_then(maths.in_any_lane(self._mask)) if is_costly else nullcontext()
            ):
                self._run(statements)

    def _for(self, node: ast.For, target: ast.expr, source: Any, body: list[ast.stmt]) -> None:
        if not isinstance(source, _Span):
            for each in source:
                self._assign(target, each, is_shared=True)
                self._run(body)
            return
        if varies(source.start):
            raise LaneError("a range must start at the same number for every house")
        builder = self._maths.builder
        counter = cgutils.alloca_once_value(builder, self._maths.convert(source.start, INT))

        def go_round() -> None:
            self._assign(target, count := builder.load(counter), is_shared=True)
            self._run(body)
            builder.store(builder.add(count, INT(1)), counter)

        self._repeat(
            node,
            lambda: self._maths.apply(operator.lt, builder.load(counter), source.stop),
            go_round,
        )

    def _repeat(self, node: ast.stmt, test: Callable[[], Any], body: Callable[[], None]) -> None:
        builder = self._maths.builder
        goes_on = Variable.holding(self._maths, True)
        with self._dividing(node):
            builder.branch(start := builder.append_basic_block())
            builder.position_at_end(start)
            with self._only(goes_on.read()):
                goes_on.write(test(), self._mask)
            with self._only(goes_on.read()), builder.if_then(self._maths.in_any_lane(self._mask)):
                self._maths.fence()
                body()
                builder.branch(start)

    @contextmanager
    def _counting(self, target: ast.expr) -> Iterator[None]:
        """A loop's counter is the same in all lanes, so it may mean nothing outside the loop."""
        names = {each.id for each in ast.walk(target) if isinstance(each, ast.Name)}
        if (names - {"_"}) & self._names.keys():
            raise LaneError("a loop's counter needs a name of its own")
        yield
        for name in names:
            self._names.pop(name, None)

    @contextmanager
    def _dividing(self, node: ast.stmt) -> Iterator[None]:
        """Lanes part ways in `node`, so each needs its own copy of what is assigned there."""
        for each in ast.walk(node):
            if isinstance(each, ast.Name) and isinstance(each.ctx, ast.Store):
                value = self._names.get(each.id)
                if each.id in self._names and not isinstance(value, Variable):
                    self._names[each.id] = Variable.holding(self._maths, value)
        was_divided, self._is_divided = self._is_divided, True
        yield
        self._is_divided = was_divided

    @contextmanager
    def _only(self, test: Any) -> Iterator[None]:
        outer, self._mask = self._mask, self._maths.both(self._mask, test)
        yield
        self._mask = outer

    def _value(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value):
                return value
            case ast.Name() | ast.Attribute() | ast.Subscript():
                return self._read(self._look_up(node))
            case ast.Tuple(parts):
                return tuple(map(self._value, parts))
            case ast.UnaryOp(op, operand):
                return self._operate(op, self._value(operand))
            case ast.BinOp(left, op, right):
                return self._operate(op, self._value(left), self._value(right))
            case ast.Compare(left, [ast.IsNot()], [ast.Constant(None)]):
                value = self._value(left)
                return value.is_given if isinstance(value, _Maybe) else value is not None
            case ast.Compare(left, ops, rights):
                return self._compare(self._value(left), ops, rights)
            case ast.BoolOp(op, [first, *rest]):
                value = self._value(first)
                later = rest[0] if len(rest) == 1 else ast.BoolOp(op, rest)
                ways = (lambda: self._value(later), lambda: value)
                return self._either(value, *(ways if isinstance(op, ast.And) else ways[::-1]))
            case ast.IfExp(test, one, other):
                return self._either(
                    self._value(test), lambda: self._value(one), lambda: self._value(other)
                )
            case ast.Call(function, arguments, []):
                return self._call(self._value(function), list(map(self._value, arguments)))
        raise LaneError("this expression is not offered")

    def _compare(self, left: Any, signs: list[ast.cmpop], rights: list[ast.expr]) -> Any:
        holds = self._operate(signs[0], left, right := self._value(rights[0]))
        if len(signs) == 1:
            return holds
        return self._either(
            holds, lambda: self._compare(right, signs[1:], rights[1:]), lambda: False
        )

    def _look_up(self, node: ast.expr) -> Any:
        match node:
            case ast.Name(name):
                code = self._function.__code__
                if name not in self._names and name in code.co_varnames + code.co_freevars:
                    raise LaneError(f"{name} belongs to a loop or to another function")
                return ChainMap(self._names, self._function.__globals__, vars(builtins))[name]
            case ast.Attribute(owner, name):
                return getattr(self._value(owner), name)
            case ast.Subscript(owner, index):
                items, at = self._value(owner), self._value(index)
                if isinstance(items, tuple) and not is_known(at):
                    raise LaneError("this index must be a constant")
                return items[at]
        raise LaneError("this cannot be assigned to")

    def _read(self, found: Any) -> Any:
        return found.read(self._mask) if isinstance(found, Place) else found

    def _either(self, test: Any, if_true: Callable[[], Any], if_false: Callable[[], Any]) -> Any:
        test = self._maths.truth(test)
        if is_known(test):
            return if_true() if test else if_false()
        with self._only(test):
            one = if_true()
        with self._only(self._maths.negate(test)):
            return self._maths.choose(test, one, if_false())

    def _call(self, function: Any, arguments: list[Any]) -> Any:
        if inspect.isfunction(function):
            return walk(self._maths, function, arguments, self._mask)
        if function is range and not all(map(is_known, arguments)):
            return _Span(*([0, *arguments] if len(arguments) == 1 else arguments))
        is_named_tuple = hasattr(function, "_fields")
        if function in (range, len, enumerate) or is_named_tuple:
            return function(*arguments)
        return self._maths.apply(function, *arguments)

    def _operate(self, op: ast.AST, *operands: Any) -> Any:
        if type(op) not in _OPERATORS:
            raise LaneError(f"the operator {type(op).__name__} is not offered")
        return self._maths.apply(_OPERATORS[type(op)], *operands)

    def _test(self, node: ast.expr) -> Any:
        return self._maths.truth(self._value(node))

    @contextmanager
    def _naming(self, statement: ast.stmt) -> Iterator[None]:
        try:
            yield
        except LaneError as error:
            code = self._function.__code__
            error.add_note(f"{code.co_filename}, line {code.co_firstlineno + statement.lineno - 1}")
            raise


@cache
def _body_of(function: Any) -> list[ast.stmt]:
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(function.__code__))).body
    assert isinstance(definition, ast.FunctionDef)
    return definition.body


def _has(statements: Sequence[ast.stmt], *kinds: type) -> bool:
    return any(isinstance(node, kinds) for each in statements for node in ast.walk(each))
