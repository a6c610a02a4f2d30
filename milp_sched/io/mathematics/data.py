"""The parts of a rule that are looked up, and not calculated: `due[j]`, `jobs[j].assembly`."""

from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from typing import Any

from pyomo.core.base.component import ComponentData
from pyomo.core.expr.numvalue import NumericValue

from milp_sched.io.mathematics import terms
from milp_sched.io.mathematics.source import NoIndexedForm
from milp_sched.io.mathematics.symbols import (
    Index,
    Kind,
    Symbols,
    Table,
    as_tuple,
    block_of,
    is_plain,
    same,
)
from milp_sched.io.mathematics.terms import Term

Column = tuple[Term, list[Any]]
"""How something is written, and its value in each row."""


def tabulated(
    symbols: Symbols,
    name: str,
    subscripts: Sequence[Column],
    values: list[Any],
    meanings: Mapping[str, str],
) -> Term:
    """A symbol for the values, which its subscripts must determine."""
    kind = _kind(values)
    table: dict[Index, Any] = {}
    for row, value in enumerate(values):
        key = tuple(column[row] for _, column in subscripts)
        entry = list(value) if kind == "set" else value
        if not is_plain(key) or not same(table.setdefault(key, entry), entry):
            raise NoIndexedForm
    written = [term for term, _ in subscripts]
    meaning = meanings.get(f"{name}/{len(written)}", "")
    return terms.subscripted(symbols.table(name, Table(kind, written, table, meaning)), written)


def _kind(values: list[Any]) -> Kind:
    if all(map(is_collection, values)):
        if all(all(map(is_plain, value)) for value in values):
            return "set"
    elif all(map(is_plain, values)):
        return "parameter"
    elif all(isinstance(value, Real | NumericValue) for value in values):
        return "expression"
    raise NoIndexedForm


def is_collection(value: Any) -> bool:
    return isinstance(value, Collection) and not isinstance(value, str | NumericValue)


def recognised(symbols: Symbols, values: list[Any], indices: Sequence[Column]) -> Term | None:
    """The values as members of one component, if each of its subscripts is an index or constant.

    So `finish[j]` is written `completion[j]`, where that is what the dict holds.
    """
    if not all(isinstance(v, ComponentData) and isinstance(v, NumericValue) for v in values):
        return None
    components = [value.parent_component() for value in values]
    if len({symbols.name(component) for component in components}) > 1:
        return None
    columns = list(zip(*(as_tuple(value.index()) for value in values), strict=True))
    in_blocks = block_of(components[0]) is not None
    if in_blocks:
        columns.append(tuple(component.parent_block().index() for component in components))
    written = []
    for column in columns:
        matches = [letter for letter, taken in indices if taken == list(column)]
        if not matches and len(set(column)) > 1:
            return None
        written.append(matches[-1] if matches else terms.literal(column[0]))
    above = written.pop() if in_blocks else None
    return terms.subscripted(symbols.base(components[0]), written, above)
