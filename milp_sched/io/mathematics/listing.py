"""The lines of a whole model: its sets, parameters, variables, definitions, objectives and rows."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pyomo.environ as pyo

from milp_sched.errors import unknown
from milp_sched.io.mathematics import families, rows, terms
from milp_sched.io.mathematics.families import BLOCK, Statement
from milp_sched.io.mathematics.symbols import Symbols, Table, as_tuple, block_of, is_plain
from milp_sched.io.mathematics.terms import Term

MOST_ROWS = 3
_SECTIONS = {
    pyo.Set: "Sets",
    pyo.RangeSet: "Sets",
    pyo.Param: "Parameters",
    pyo.Var: "Variables",
    pyo.Expression: "Definitions",
    pyo.Objective: "Objectives",
    pyo.Constraint: "Constraints",
}
_TABLES = {"set": "Sets", "parameter": "Parameters", "expression": "Definitions"}
_OTHERS = "Not shown"
_NEXT = r",\quad\allowbreak "


class Line(NamedTuple):
    name: str
    """In the code, where the formula does not show it."""
    formula: str
    ranges: str = ""
    """What follows "for all"."""
    meaning: str = ""
    is_indexed: bool = True
    """False if the formula is just the first of the true rows."""


class Listing:
    """Without `values`, a set or a parameter that has a meaning is given by that alone."""

    def __init__(self, model: Any, names: Sequence[str] = (), values: bool = True) -> None:
        self._symbols, self._values = Symbols(model), values
        self._meanings: Mapping[str, str] = getattr(model, "_milp_sched_meanings", {})
        self.sections: dict[str, list[Line]] = {t: [] for t in [*_SECTIONS.values(), _OTHERS]}
        for (name, kind), components in self._chosen(model, names).items():
            section = _SECTIONS.get(kind, _OTHERS)
            if name.startswith("whole_") and name.removeprefix("whole_") in self._objectives:
                section = "Objectives"  # it says what that objective's variable counts
            self.sections[section] += self._lines(name, components)
        # A local variable of a rule may have become data that no formula needs.
        written = " ".join(f"{x.formula} {x.ranges}" for xs in self.sections.values() for x in xs)
        for base, table in self._symbols.tables.items():
            if re.search(rf"(?<![A-Za-z\\]){re.escape(base)}(?![A-Za-z'])", written):
                self.sections[_TABLES[table.kind]].append(self._table(base, table))
        self.sections = {title: lines for title, lines in self.sections.items() if lines}

    def _chosen(self, model: Any, names: Sequence[str]) -> dict[tuple[str, type], list[Any]]:
        """The components by name and kind. Those that the blocks of a family share go together."""
        self._objectives = {o.name for o in model.component_objects(pyo.Objective)}
        found: dict[tuple[str, type], list[Any]] = {}
        for block in model.block_data_objects(active=True):
            for part in block.component_objects(descend_into=False):
                if part.ctype not in (pyo.Block, pyo.Suffix) and not part.is_reference():
                    found.setdefault((self._symbols.name(part), part.ctype), []).append(part)
        known = [name for name, _ in found]
        for name in names:
            if name not in known:
                raise unknown("component", name, known)
        return {key: found[key] for name in names for key in found if key[0] == name} or found

    def _lines(self, name: str, components: list[Any]) -> list[Line]:
        kind = components[0].ctype
        if kind not in _SECTIONS:
            return [Line(name, terms.text(kind.__name__), is_indexed=False)]
        if kind in (pyo.Set, pyo.RangeSet, pyo.Param):
            return list(self._data(components))
        components = [c for c in components if len(c if kind is pyo.Var else _rows(c))]
        blocks: dict[Statement, list[Any]] = {}
        unwritten: list[Any] = []
        fixed: list[Any] = []
        for component in components:
            if kind is pyo.Var:
                statements = self._domain(component)
                fixed += [x for x in component.values() if statements and x.fixed]
            else:
                statements = families.indexed_form(component, self._symbols, self._meanings)
            for statement in statements or []:
                blocks.setdefault(statement, []).append(block_of(component))
            if statements is None:
                unwritten += component.values() if kind is pyo.Var else _rows(component)
        label = name if kind in (pyo.Constraint, pyo.Objective) else ""
        lines = []
        for (formula, ranges, meaning), homes in blocks.items():
            if homes[0] is not None:
                ranges = rf"{BLOCK.tex} \in {self._set_of(homes)}" + (
                    rf",\ {ranges}" if ranges else ""
                )
            lines.append(Line(label, formula, ranges, _prose(meaning)))
        for parts in filter(None, (unwritten, fixed)):
            shown = _first_few([self._row(part) for part in parts[:MOST_ROWS]], len(parts))
            meaning = "Fixed." if parts is fixed else _prose(components[0].doc or "")
            lines.append(Line(label, shown, "", meaning, is_indexed=False))
        return lines

    def _set_of(self, blocks: list[Any]) -> str:
        family = blocks[0].parent_component()
        if len(blocks) == len(family.index_set()):
            return self._symbols.set(family.index_set(), {})
        return self._symbols.unnamed([block.index() for block in blocks])

    def _row(self, part: Any) -> str:
        symbols = self._symbols
        if part.ctype is not pyo.Var:
            return families.stated(part, symbols.member(part), rows.written(part.expr, symbols))
        if part.fixed:
            return f"{symbols.member(part).tex} = {terms.literal(part.value).tex}"
        low, high = (b if b is None else rows.written(b, symbols) for b in (part.lower, part.upper))
        return _ranging(symbols.member(part), part.is_integer(), low, high)

    def _domain(self, variable: Any) -> list[Statement] | None:
        """A bound that differs within the family becomes a parameter, such as `ub_x`."""
        members, symbols = list(variable.values()), self._symbols
        sizes = {len(as_tuple(key)) for key in variable}
        if len(sizes) > 1 or len({x.is_integer() for x in members}) > 1:
            return None
        block, letters = block_of(variable), families.letters_of(variable, sizes.pop())
        blocks = {} if block is None else {block.name: BLOCK}
        own = terms.subscripted(symbols.base(variable), letters, None if block is None else BLOCK)
        bounds: list[Term | None] = []
        for side, short, none in (("lower", "lb", "-inf"), ("upper", "ub", "inf")):
            first = getattr(members[0], side)
            is_example = not self._values and is_plain(first) and first not in (0, 1)
            if len({str(getattr(x, side)) for x in members}) == 1 and not is_example:
                bounds.append(None if first is None else rows.written(first, symbols))
                continue
            home = () if block is None else (block.index(),)
            values = {(*home, *as_tuple(key)): getattr(x, short) for key, x in variable.items()}
            values = {key: float(none) if b is None else b for key, b in values.items()}
            below = [*blocks.values(), *letters]
            table = Table("parameter", below, values, f"The {side} bound of {variable.local_name}.")
            name = symbols.table(f"{short}_{variable.local_name}", table)
            bounds.append(terms.subscripted(name, below))
        index = variable.index_set()
        ranges = symbols.for_all(letters, index, blocks) if letters and index.isfinite() else ""
        formula = _ranging(own, members[0].is_integer(), *bounds)
        return [Statement(formula, ranges, variable.doc or "")]

    def _data(self, components: list[Any]) -> Iterator[Line]:
        first, symbols = components[0], self._symbols
        entries = [(c, key) for c in components for key in (c if c.is_indexed() else [None])]
        if not entries:
            return
        letters = families.letters_of(first, len(as_tuple(entries[0][1])))
        above = None if block_of(first) is None else BLOCK
        shown = []
        for component, key in entries[:MOST_ROWS]:
            value = component if key is None else component[key]
            if first.ctype is pyo.Param:
                content = terms.literal(pyo.value(value, exception=False)).tex
            else:
                content = terms.members(list(value)) if value.isfinite() else terms.text(str(value))
            shown.append(f"{symbols.entry(component, key).tex} = {content}")
        general = terms.subscripted(symbols.base(first), letters, above)
        is_set = first.ctype is not pyo.Param
        yield self._entries(general, shown[: 1 if is_set else None], len(entries), first.doc or "")

    def _table(self, base: str, table: Table) -> Line:
        shown = []
        for key, value in list(table.values.items())[: 1 if table.kind == "set" else MOST_ROWS]:
            is_set = table.kind == "set"
            content = terms.members(value) if is_set else rows.written(value, self._symbols).tex
            shown.append(f"{terms.subscripted(base, map(terms.literal, key)).tex} = {content}")
        size = len(table.subscripts)
        general = terms.subscripted(
            base, families.doc_letters(table.meaning, size) or table.subscripts
        )
        return self._entries(general, shown, len(table.values), table.meaning)

    def _entries(self, general: Term, shown: list[str], count: int, meaning: str) -> Line:
        values = _first_few(shown, count)
        if meaning and not self._values:
            values = general.tex
        elif meaning and not values.startswith(f"{general.tex} ="):  # the meaning uses its letters
            values = rf"{general.tex}\colon\quad\allowbreak {values}"
        return Line("", values, "", _prose(meaning))


def _rows(component: Any) -> list[Any]:
    return list(families.active_rows(component).values())


def _first_few(shown: list[str], count: int) -> str:
    rest = [rf"\dots\ {terms.count(count)}"] if count > len(shown) else []
    return _NEXT.join(shown + rest)


def _ranging(variable: Term, is_integer: bool, low: Term | None, high: Term | None) -> str:
    if is_integer and (low, high) == (terms.ZERO, Term("1")):
        return rf"{variable.tex} \in \{{0, 1\}}"
    domain = rf"{variable.tex} \in \mathbb{{{'Z' if is_integer else 'R'}}}"
    if low is None and high is None:
        return domain
    if low is not None and high is None:
        bounded = terms.related(variable, (r"\ge", low))
    else:
        first, *rest = filter(None, (low, variable, high))
        bounded = terms.related(first, *((r"\le", term) for term in rest))
    return bounded.tex + (_NEXT + domain if is_integer else "")


def _prose(doc: str) -> str:
    """The first paragraph of a docstring, without the letters with which it may begin."""
    return " ".join(re.sub(r"^\[[\w, ]+\] ", "", doc).split("\n\n")[0].replace("`", "").split())
