"""A rule in indexed form, written from its source.

The source gives the form: a generator in `sum` becomes a Σ, and an `if` a case. The model gives the
meaning of each name, since every part is evaluated in every row. Syntax that is not listed here
raises `NoIndexedForm`.
"""

import ast
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from numbers import Real
from types import FunctionType
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import Component

from milp_sched.io.mathematics import terms
from milp_sched.io.mathematics.data import Column, is_collection, recognised, tabulated
from milp_sched.io.mathematics.source import NoIndexedForm, Scope, is_ours, statements
from milp_sched.io.mathematics.symbols import Symbols, block_of, is_plain
from milp_sched.io.mathematics.terms import Binding, Term

_OPERATORS = {
    ast.Add: terms.plus,
    ast.Sub: terms.minus,
    ast.Mult: terms.times,
    ast.Div: terms.over,
    ast.Pow: terms.power,
}
_SIGNS = {
    ast.Eq: ("=", r"\ne"),
    ast.NotEq: (r"\ne", "="),
    ast.LtE: (r"\le", ">"),
    ast.GtE: (r"\ge", "<"),
    ast.Lt: ("<", r"\ge"),
    ast.Gt: (">", r"\le"),
    ast.In: (r"\in", r"\notin"),
    ast.NotIn: (r"\notin", r"\in"),
}
"""Each relation, and its opposite."""
_LARGE = {sum: r"\sum", pyo.quicksum: r"\sum", max: r"\max", min: r"\min"}
_FENCES = {
    abs: (r"\lvert ", r"\rvert "),
    math.ceil: (r"\lceil ", r"\rceil "),
    math.floor: (r"\lfloor ", r"\rfloor "),
}


class Case(NamedTuple):
    conditions: list[str]
    term: Term
    values: list[Any]
    """What the source gives in each row of the case."""
    scope: Scope


class Writer:
    """`blocks` has the letter of the rule's own block, and `meanings` explains our models' data."""

    def __init__(
        self, symbols: Symbols, blocks: Mapping[str, Term], meanings: Mapping[str, str]
    ) -> None:
        self.symbols, self.blocks, self._meanings = symbols, blocks, meanings

    def cases(self, body: Sequence[ast.stmt], scope: Scope) -> list[Case]:
        """Each way through the statements that some row takes, unless it skips the row."""
        if not scope.rows:
            return []
        match body:
            case [ast.Expr(ast.Constant()), *rest]:
                return self.cases(rest, scope)
            case [ast.Assign([target], value), *rest]:
                return self.cases(rest, self._assigned(target, value, scope))
            case [ast.If(test, then, otherwise), *rest]:
                return self._branches(test, [*then, *rest], [*otherwise, *rest], scope)
            case [ast.Return(ast.IfExp(test, yes, no)), *_]:
                return self._branches(test, [ast.Return(yes)], [ast.Return(no)], scope)
            case [ast.Return(ast.expr() as value), *_]:
                values = scope.values(value)
                if all(result is pyo.Constraint.Skip for result in values):
                    return []
                return [Case([], self._result(value, scope), values, scope)]
        raise NoIndexedForm

    def _branches(
        self, test: ast.expr, then: list[ast.stmt], otherwise: list[ast.stmt], scope: Scope
    ) -> list[Case]:
        holds = [bool(value) for value in scope.values(test)]
        if len(set(holds)) == 1:
            return self.cases(then if holds[0] else otherwise, scope)
        return [
            case._replace(conditions=[self._condition(test, scope, side), *case.conditions])
            for side, body in ((True, then), (False, otherwise))
            for case in self.cases(body, scope.where(h == side for h in holds))
        ]

    def _result(self, node: ast.expr, scope: Scope) -> Term:
        match node:
            case ast.Tuple([low, body, high]):  # Pyomo's way to write two bounds
                sides = [n for n in (low, body, high) if getattr(n, "value", n) is not None]
                first, *rest = (self.term(side, scope) for side in sides)
                return terms.related(first, *((r"\le", term) for term in rest))
            case ast.Tuple():
                raise NoIndexedForm
        return self.term(node, scope)

    def _assigned(self, target: ast.expr, node: ast.expr, scope: Scope) -> Scope:
        """A local variable is written out where it is used, or else becomes data."""
        values = scope.values(node)
        if isinstance(target, ast.Name):
            return scope.assigned(target.id, values, self._local(target.id, node, values, scope))
        names, after = _names(target), scope
        for place, name in enumerate(names):
            column = [value[place] for value in values]
            if isinstance(node, ast.Tuple):
                term = self._local(name, node.elts[place], column, scope)
            else:
                subscripts = self._lookup(node, scope)[1]
                equal = [written for written, taken in subscripts if taken == column]
                term = equal[0] if equal else self._table(name, subscripts, column, scope)
            after = after.assigned(name, column, term)
        return after

    def _local(self, name: str, node: ast.expr, values: list[Any], scope: Scope) -> Term | None:
        if isinstance(values[0], Component) and values[0].is_indexed():
            return None
        with suppress(NoIndexedForm):
            return (self._set if is_collection(values[0]) else self.term)(node, scope)
        with suppress(NoIndexedForm):
            return self._table(name, scope.indices(), values, scope)
        return None

    def term(self, node: ast.expr, scope: Scope) -> Term:
        match node:
            case ast.Constant(value) if is_plain(value):
                return terms.literal(value)
            case ast.Name(name) if name in scope.written:
                return scope.written[name]
            case ast.Tuple(parts):
                return terms.together([self.term(part, scope) for part in parts])
            case ast.UnaryOp(ast.USub(), operand):
                return terms.negative(self.term(operand, scope))
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                return _OPERATORS[type(operator)](self.term(left, scope), self.term(right, scope))
            case ast.Compare():
                return self._relation(node, scope, True)
            case ast.IfExp():
                return _by_cases(self.cases([ast.Return(node)], scope))
            case ast.Call(keywords=[]):
                return self._call(node, scope)
            case ast.Name() | ast.Attribute() | ast.Subscript():
                return self._component(node, scope) or self._data(node, scope)
        raise NoIndexedForm

    def _relation(self, node: ast.Compare, scope: Scope, holds: bool) -> Term:
        rest = []
        for operator, side in zip(node.ops, node.comparators, strict=True):
            if type(operator) not in _SIGNS:
                raise NoIndexedForm
            write = self.term
            if isinstance(operator, ast.In | ast.NotIn):
                if any(isinstance(value, str) for value in scope.values(side)):
                    raise NoIndexedForm  # a part of a name is no member of it
                write = self._set
            rest.append((_SIGNS[type(operator)][0 if holds else 1], write(side, scope)))
        return terms.related(self.term(node.left, scope), *rest)

    def _condition(self, node: ast.expr, scope: Scope, holds: bool = True) -> str:
        match node:
            case ast.UnaryOp(ast.Not(), operand):
                return self._condition(operand, scope, not holds)
            case ast.Compare(ops=signs) if holds or len(signs) == 1:
                return self._relation(node, scope, holds).tex
            case ast.BoolOp(operator, parts):
                both = isinstance(operator, ast.And) == holds  # by De Morgan's laws
                joint = r" \wedge " if both else r" \vee "
                return f"({joint.join(self._condition(part, scope, holds) for part in parts)})"
            case ast.Name() | ast.Attribute() | ast.Subscript() if _are_numbers(scope.values(node)):
                sign = r"\ne" if holds else "="
                return terms.related(self.term(node, scope), (sign, terms.ZERO)).tex
        raise NoIndexedForm

    def _call(self, node: ast.Call, scope: Scope) -> Term:
        function, *others = scope.values(node.func)
        if any(other != function for other in others):
            return self._data(node, scope)
        match node.args:
            case [] if letter := self._letter_of_block(function):
                return letter
            case [ast.GeneratorExp() | ast.ListComp() as over] if function in _LARGE:
                return self._large(_LARGE[function], over, scope)
            case [_, _, *_] if function in (max, min):
                listed = ", ".join(self.term(part, scope).tex for part in node.args)
                return Term(rf"{_LARGE[function]}\bigl({listed}\bigr)")
            case [only] if function in _FENCES:
                return Term(self.term(only, scope).tex.join(_FENCES[function]))
            case [only] if function is len:
                return Term(self._set(only, scope).tex.join(_FENCES[abs]))
            case [only] if is_ours(function) and function.__name__ == "positive_part":
                return Term(rf"\bigl({self.term(only, scope).tex}\bigr)^+", Binding.PRODUCT)
        if function in _LARGE:
            raise NoIndexedForm
        if isinstance(function, FunctionType) and not all(map(is_plain, scope.values(node))):
            with suppress(NoIndexedForm):
                return self._inlined(function, node.args, scope)
        return self._data(node, scope)

    def _letter_of_block(self, function: Any) -> Term | None:
        """If the function is `b.index`, of the rule's own block."""
        block = getattr(function, "__self__", None)
        if isinstance(block, BlockData) and function == block.index:
            return self.blocks.get(block.name)
        return None

    def _inlined(self, function: FunctionType, arguments: list[ast.expr], scope: Scope) -> Term:
        inner, names = scope.entering(function, len(arguments))
        for name, argument in zip(names, arguments, strict=True):
            values = scope.values(argument)
            inner = inner.assigned(name, values, self._local(name, argument, values, scope))
        cases = self.cases(statements(function), inner)
        if sum(len(case.values) for case in cases) < len(scope.rows):  # it skips some
            raise NoIndexedForm
        return _by_cases(cases)

    def _large(self, sign: str, node: ast.GeneratorExp | ast.ListComp, scope: Scope) -> Term:
        """A sum, a maximum or a minimum, with a sign for each `for`."""
        signs = []
        for loop in node.generators:
            groups = [list(group) for group in scope.values(loop.iter)]
            if not any(groups):
                return terms.ZERO
            members = [member for group in groups for member in group]
            if not all(map(is_plain, members)) or any(len(set(g)) < len(g) for g in groups):
                raise NoIndexedForm
            over, names = self._set(loop.iter, scope), _names(loop.target)
            scope = scope.repeated(map(len, groups))
            for place, name in enumerate(names):
                whole = isinstance(loop.target, ast.Name)
                scope = scope.indexed(name, members if whole else [m[place] for m in members])
            below = rf"{terms.together(scope.letters[-len(names) :]).tex} \in {over.tex}"
            for place, test in enumerate(loop.ifs):
                below += (r",\ " if place else r"\,:\,") + self._condition(test, scope)
                scope = scope.where(scope.values(test))
                if not scope.rows:
                    return terms.ZERO
            signs.append(f"{sign}_{{{below}}}")
        body = self.term(node.elt, scope).within(Binding.SUMMATION)
        return Term(" ".join([*signs, body]), Binding.SUMMATION)

    def _set(self, node: ast.expr, scope: Scope) -> Term:
        match node:
            case ast.Name(name) if name in scope.written:
                return scope.written[name]
            case ast.IfExp(test, yes, no) if len(side := set(map(bool, scope.values(test)))) == 1:
                return self._set(yes if side.pop() else no, scope)
            case ast.Call(ast.Name("range"), [_] | [_, _] as ends):
                first = self.term(ends[0], scope) if len(ends) == 2 else terms.ZERO
                return Term(rf"\{{{first.tex}, \dots, {self._before(ends[-1], scope).tex}\}}")
            case ast.Tuple(parts) | ast.List(parts) | ast.Set(parts):
                single = [self.term(p, scope).tex for p in parts if not isinstance(p, ast.Starred)]
                sets = [self._set(p.value, scope).tex for p in parts if isinstance(p, ast.Starred)]
                sets = [rf"\{{{', '.join(single)}\}}", *sets] if single or not sets else sets
                return Term(r" \cup ".join(sets))
        values = scope.values(node)
        first = values[0]
        if isinstance(first, Component) and all(value is first for value in values):
            members = first.index_set() if first.is_indexed() else first
            if len(members) == len(first):
                return Term(self.symbols.set(members, self.blocks))
        elif term := self._component(node, scope):
            return term
        name, subscripts = self._lookup(node, scope)
        if not all(map(is_collection, values)):
            raise NoIndexedForm
        return self._table(name, subscripts, values, scope)

    def _before(self, end: ast.expr, scope: Scope) -> Term:
        """The last number of a range."""
        match end:
            case ast.BinOp(last, ast.Add(), ast.Constant(1)):
                return self.term(last, scope)
            case ast.Constant(int(number)):
                return terms.literal(number - 1)
        return terms.minus(self.term(end, scope), Term("1"))

    def _component(self, node: ast.expr, scope: Scope) -> Term | None:
        """A member of a Set, Param, Var or Expression. A block is written as its index."""
        whole = node.value if isinstance(node, ast.Subscript) else node
        components = scope.values(whole)
        first = components[0]
        if not isinstance(first, Component) or first.parent_block() is None or first.is_reference():
            return None
        if first.is_indexed() == (whole is node):
            raise NoIndexedForm
        if len(set(map(self.symbols.name, {id(c): c for c in components}.values()))) > 1:
            raise NoIndexedForm
        below = [term for term, _ in self._subscripts(node, scope)]
        if first.ctype is pyo.Block:
            return terms.together(below) if below else None
        above = None
        if (block := block_of(first)) is not None:
            if isinstance(whole, ast.Attribute) and not isinstance(whole.value, ast.Name):
                above = self.term(whole.value, scope)
            elif all(component is first for component in components):
                above = self.blocks.get(block.name, terms.literal(block.index()))
            else:
                return None
        return terms.subscripted(self.symbols.base(first), below, above)

    def _subscripts(self, node: ast.expr, scope: Scope) -> list[Column]:
        """Those in the last brackets of `node`. An argument such as the model itself is none."""
        parts: list[ast.expr] = []
        if isinstance(node, ast.Subscript):
            parts = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
        elif isinstance(node, ast.Call):
            parts = node.args
        if any(isinstance(part, ast.Slice | ast.Starred) for part in parts):
            raise NoIndexedForm
        columns = []
        for part in parts:
            values = scope.values(part)
            if isinstance(node, ast.Call) and isinstance(values[0], Component):
                continue
            is_arithmetic = isinstance(part, ast.BinOp)
            if not (_are_numbers(values) if is_arithmetic else all(map(is_plain, values))):
                raise NoIndexedForm
            columns.append((self.term(part, scope), values))
        return columns

    def _lookup(self, node: ast.expr, scope: Scope) -> tuple[str, list[Column]]:
        """The name and subscripts of data: `assembly` and j, for `jobs[j].assembly`."""
        match node:
            case ast.Name(name) if name not in scope.written:
                return name, []
            case ast.Attribute(owner, name) if name not in ("items", "keys", "values"):
                return name, self._lookup(owner, scope)[1]
            case ast.Subscript(owner) | ast.Call(owner, keywords=[]):
                name, subscripts = self._lookup(owner, scope)
                return name, [*subscripts, *self._subscripts(node, scope)]
        raise NoIndexedForm

    def _data(self, node: ast.expr, scope: Scope) -> Term:
        values = scope.values(node)
        name, subscripts = self._lookup(node, scope)
        if term := recognised(self.symbols, values, [*scope.indices(), *subscripts]):
            return term
        is_constant = not subscripts and all(is_plain(v) and v == values[0] for v in values)
        if is_constant and (isinstance(values[0], str) or isinstance(node, ast.Call)):
            return terms.literal(values[0])
        if any(is_collection(value) and not isinstance(value, tuple) for value in values):
            raise NoIndexedForm
        if not subscripts and Term(terms.symbol(name)) in scope.letters:
            name += "_"  # a constant must not look like an index
        return self._table(name, subscripts, values, scope)

    def _table(self, name: str, subscripts: list[Column], values: list[Any], scope: Scope) -> Term:
        meanings = self._meanings if is_ours(scope.function) else {}
        return tabulated(self.symbols, name, subscripts, values, meanings)


def _are_numbers(values: list[Any]) -> bool:
    return all(isinstance(value, Real) for value in values)


def _names(target: ast.expr) -> list[str]:
    parts = target.elts if isinstance(target, ast.Tuple) else [target]
    names = [part.id for part in parts if isinstance(part, ast.Name)]
    if len(names) < len(parts):
        raise NoIndexedForm
    return names


def _by_cases(cases: list[Case]) -> Term:
    if len(cases) == 1 and not cases[0].conditions:
        return cases[0].term
    lines = [rf"{case.term.tex} & \text{{if }} {', '.join(case.conditions)}" for case in cases]
    return Term(r"\left\{\begin{array}{ll} " + r" \\ ".join(lines) + r" \end{array}\right\}")
