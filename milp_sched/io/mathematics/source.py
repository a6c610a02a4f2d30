"""The syntax tree of a rule, and the values that its parts take in each row of the model."""

import ast
import dis
import inspect
import linecache
import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from milp_sched.io.mathematics import terms
from milp_sched.io.mathematics.terms import Term

_CHANGING = {
    *("STORE_ATTR", "STORE_SUBSCR", "STORE_GLOBAL", "add", "add_component", "append", "extend"),
    *("pop", "popleft", "remove", "update", "setattr", "fix", "setlb", "setub", "set_value"),
    *("print", "random"),
}


class NoIndexedForm(Exception):
    """The code says something that we cannot be sure to write truly."""


def is_ours(function: Any) -> bool:
    return isinstance(function, FunctionType) and str(function.__module__).startswith("milp_sched.")


def may_change_something(function: FunctionType, seen: tuple[FunctionType, ...] = ()) -> bool:
    """Whether a user's rule, or a function that it names, seems to do more than calculate.

    Such a rule is not run again, since looking at a model must not add to it or draw numbers.
    """
    if is_ours(function) or function in seen or str(function.__module__).startswith("pyomo."):
        return False
    codes, named = [function.__code__], [cell.cell_contents for cell in function.__closure__ or ()]
    for code in codes:
        codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
        named += [function.__globals__.get(name) for name in code.co_names]
        steps = {step.opname for step in dis.get_instructions(code)}
        if _CHANGING & {*steps, *code.co_names}:
            return True
    return any(
        isinstance(value, random.Random | np.random.Generator)
        or (isinstance(value, FunctionType) and may_change_something(value, (*seen, function)))
        for value in named
    )


def statements(function: FunctionType) -> list[ast.stmt]:
    """The body of a function or a lambda. Notebooks keep their cells' source in `linecache` too."""
    code = function.__code__
    source = "".join(linecache.getlines(code.co_filename, function.__globals__))
    # One line may hold several lambdas.
    found = [
        node
        for node in _functions(source).get(code.co_firstlineno, [])
        if _is_source_of(node, code)
    ]
    if not found:
        raise NoIndexedForm
    node = found[-1]  # the innermost
    return [ast.Return(node.body)] if isinstance(node, ast.Lambda) else node.body


@lru_cache(maxsize=64)
def _functions(source: str) -> dict[int, list[ast.FunctionDef | ast.Lambda]]:
    """By the line on which each begins, with its decorators."""
    by_line: dict[int, list[ast.FunctionDef | ast.Lambda]] = {}
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.FunctionDef | ast.Lambda):
            first = min(part.lineno for part in [node, *getattr(node, "decorator_list", [])])
            by_line.setdefault(first, []).append(node)
    return by_line


def _is_source_of(node: ast.FunctionDef | ast.Lambda, code: CodeType) -> bool:
    if isinstance(node, ast.FunctionDef):
        return node.name == code.co_name
    begin, end = (node.lineno, node.col_offset), (node.end_lineno, node.end_col_offset)
    return code.co_name == "<lambda>" and all(
        begin <= (line, column) and (last_line, last_column) <= end
        for line, last_line, column, last_column in code.co_positions()
        if last_column
    )


@lru_cache(maxsize=4096)
def _names_in(node: ast.expr) -> set[str]:
    return {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}


@lru_cache(maxsize=4096)
def _as_lambda(node: ast.expr, arguments: tuple[str, ...]) -> CodeType:
    return compile(f"lambda {', '.join(arguments)}: ({ast.unparse(node)})", "<a rule>", "eval")


@dataclass(frozen=True)
class Scope:
    """A place in a rule, with every way in which the model's rows reach it."""

    function: FunctionType
    rows: list[dict[str, Any]]
    """The local variables. Under `#` and its letter, each row also has each index in force."""
    letters: tuple[Term, ...] = ()
    reserved: frozenset[str] = frozenset()
    """The symbols of the model's components that have no subscript."""
    written: dict[str, Term] = field(default_factory=dict)
    """How to write those local variables that have a form of their own."""

    def values(self, node: ast.expr) -> list[Any]:
        """What Python makes of the expression in each row."""
        used = _names_in(node)
        local = tuple(sorted(used & self.rows[0].keys()))
        cells = zip(
            self.function.__code__.co_freevars, self.function.__closure__ or (), strict=True
        )
        module = self.function.__globals__
        outer = {name: module[name] for name in used if name in module}
        outer |= {name: cell.cell_contents for name, cell in cells if name in used}
        evaluate = eval(_as_lambda(node, local), outer)
        return [evaluate(*[row[name] for name in local]) for row in self.rows]

    def indices(self) -> list[tuple[Term, list[Any]]]:
        return [(letter, [row[f"#{letter.tex}"] for row in self.rows]) for letter in self.letters]

    def where(self, holds: Iterable[Any]) -> "Scope":
        return replace(self, rows=[row for row, h in zip(self.rows, holds, strict=True) if h])

    def assigned(self, name: str, values: Sequence[Any], term: Term | None) -> "Scope":
        rows = [row | {name: value} for row, value in zip(self.rows, values, strict=True)]
        written = {key: old for key, old in self.written.items() if key != name}
        return replace(self, rows=rows, written=written | ({name: term} if term else {}))

    def indexed(self, name: str, values: Sequence[Any]) -> "Scope":
        """With one more index, which gets a prime if its letter is in use."""
        letter = Term(terms.symbol(name))
        while letter in self.letters or letter.tex in self.reserved:
            letter = Term(letter.tex + "'")
        scope = self.assigned(name, values, letter).assigned(f"#{letter.tex}", values, None)
        return replace(scope, letters=(*self.letters, letter))

    def repeated(self, counts: Iterable[int]) -> "Scope":
        rows = [row for row, count in zip(self.rows, counts, strict=True) for _ in range(count)]
        return replace(self, rows=rows)

    def entering(self, function: FunctionType, given: int) -> tuple["Scope", list[str]]:
        """The scope of a call with so many arguments, and the names that those will have."""
        parameters = list(inspect.signature(function, follow_wrapped=False).parameters.values())
        if any(p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD) for p in parameters):
            raise NoIndexedForm
        defaults = {p.name: p.default for p in parameters[given:]}
        rows = [{k: v for k, v in row.items() if k[0] == "#"} | defaults for row in self.rows]
        return Scope(function, rows, self.letters, self.reserved), [
            p.name for p in parameters[:given]
        ]
