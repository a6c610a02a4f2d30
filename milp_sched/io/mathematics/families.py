"""A family of constraints, expressions or objectives, in indexed form where that is true."""

from collections.abc import Iterator, Mapping
from types import FunctionType
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.expr.compare import compare_expressions

from milp_sched.io.mathematics import rows, terms
from milp_sched.io.mathematics.rules import Writer
from milp_sched.io.mathematics.source import NoIndexedForm, Scope, may_change_something, statements
from milp_sched.io.mathematics.symbols import Symbols, as_tuple, block_of
from milp_sched.io.mathematics.terms import Term

BLOCK = Term("c")
"""The index of a block. It is written above, and a rule's own indices below."""


class Statement(NamedTuple):
    formula: str
    ranges: str
    """What follows "for all"."""
    meaning: str


def indexed_form(
    component: Any, symbols: Symbols, meanings: Mapping[str, str]
) -> list[Statement] | None:
    """None if there is no rule, if we cannot write it, or if it does not give today's rows."""
    before = dict(symbols.tables)
    try:
        return list(_statements(component, symbols, meanings))
    except Exception:  # a user's rule is run again here, and may now raise anything
        symbols.tables = before
        return None


def stated(part: Any, left: Term, right: Term) -> str:
    """The line of a constraint, of an objective, or of the named expression `left`."""
    if part.ctype is pyo.Constraint:
        return right.tex
    if part.ctype is pyo.Objective:
        return (r"\min\ " if part.is_minimizing() else r"\max\ ") + right.tex
    return terms.related(left, ("=", right)).tex


def active_rows(component: Any) -> dict[Any, Any]:
    """Objectives all count, since a front needs those that a single solve switches off."""
    is_constraint = component.ctype is pyo.Constraint
    return {key: row for key, row in component.items() if row.active or not is_constraint}


def _statements(
    component: Any, symbols: Symbols, meanings: Mapping[str, str]
) -> Iterator[Statement]:
    block = block_of(component)
    blocks = {} if block is None else {block.name: BLOCK}
    writer, unexplained = Writer(symbols, blocks, meanings), active_rows(component)
    if component.ctype is pyo.Objective and len({o.sense for o in unexplained.values()}) > 1:
        raise NoIndexedForm
    # `redefine`, of our models, gives some members a new rule. The latest holds.
    first = getattr(component._rule, "_fcn", None)
    rules = [(component.index_set(), first), *getattr(component, "redefinitions", [])]
    later: list[Any] = []
    found = []
    for members, rule in reversed(rules):
        keys = [key for key in members if not any(key in other for other in later)]
        if keys:
            for formula, letters, conditions in _cases(component, rule, keys, unexplained, writer):
                ranges = [symbols.for_all(letters, members, blocks)] if letters else []
                conditions += [_outside(letters, other, writer) for other in filter(len, later)]
                if conditions:
                    ranges.append(r",\ ".join(conditions))
                meaning = (rule.__doc__ if rule else None) or component.doc or ""
                found.append(Statement(formula, " : ".join(ranges), meaning))
        later.append(members)
    if unexplained:
        raise NoIndexedForm
    yield from found


def _outside(letters: list[Term], members: Any, writer: Writer) -> str:
    return rf"{terms.together(letters).tex} \notin {writer.symbols.set(members, writer.blocks)}"


def letters_of(component: Any, size: int) -> list[Term]:
    """Those with which its `doc` begins, as in "[j, s] when j leaves s", or else i, j, k."""
    return doc_letters(component.doc or "", size) or default_letters(size)


def doc_letters(doc: str, size: int) -> list[Term]:
    names = doc[1:].partition("]")[0].split(", ") if doc.startswith("[") else []
    return [Term(terms.symbol(name)) for name in names] if len(set(names)) == size else []


def default_letters(size: int) -> list[Term]:
    return [Term("ijkl"[n] if size < 5 else f"i_{{{n + 1}}}") for n in range(size)]


def _cases(
    component: Any, rule: Any, keys: list[Any], unexplained: dict[Any, Any], writer: Writer
) -> Iterator[tuple[str, list[Term], list[str]]]:
    """Each formula with its letters and conditions. The rows that it gives leave `unexplained`."""
    base, block = writer.symbols.base(component), component.parent_block()
    above, columns = writer.blocks.get(block.name), list(zip(*map(as_tuple, keys), strict=True))
    some = component[keys[0]] if component.ctype is not pyo.Constraint else component
    if rule is None and component.ctype is pyo.Expression:  # perhaps all have one first value
        values = {rows.written(unexplained.pop(key).expr, writer.symbols) for key in keys}
        if len(values) > 1:
            raise NoIndexedForm
        letters = letters_of(component, len(columns))
        yield stated(some, terms.subscripted(base, letters, above), values.pop()), letters, []
        return
    if not isinstance(rule, FunctionType) or may_change_something(rule):
        raise NoIndexedForm
    scope = Scope(rule, [{"#": key} for key in keys], reserved=writer.symbols.scalars)
    if above:
        scope = scope.indexed(BLOCK.tex, [block.index()] * len(keys))
    scope, (own, *names) = scope.entering(rule, 1 + len(columns))
    scope = scope.assigned(own, [block] * len(keys), None)
    for name, column in zip(names, columns, strict=True):
        scope = scope.indexed(name, column)
    letters = [scope.written[name] for name in names]
    for case in writer.cases(statements(rule), scope):
        # The data or the rows may have been changed since the rule was run, and so may its file.
        for row, value in zip(case.scope.rows, case.values, strict=True):
            if not _equal(unexplained.pop(row["#"]).expr, value):
                raise NoIndexedForm
        if _is_only_a_lookup(case.term, writer.symbols):
            raise NoIndexedForm
        left = terms.subscripted(base, letters, above)
        yield stated(some, left, case.term), letters, case.conditions


def _is_only_a_lookup(term: Term, symbols: Symbols) -> bool:
    """A rule that fetches finished expressions from a dict says less than its rows do."""
    return any(
        table.kind == "expression" and term == terms.subscripted(base, table.subscripts)
        for base, table in symbols.tables.items()
    )


def _equal(row: Any, value: Any) -> bool:
    if isinstance(value, tuple):
        value = pyo.inequality(*value)
    # The rules of a cloned model still see parts of the original, which have the same names.
    return bool(compare_expressions(row, value)) or str(row) == str(value)
