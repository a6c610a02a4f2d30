"""A symbol for each component of a model, and for the plain Python data that its rules read."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, Literal, NamedTuple

import pyomo.environ as pyo
from pyomo.core.base.set import SetProduct

from milp_sched.io.mathematics import terms
from milp_sched.io.mathematics.terms import Term

Index = tuple[Any, ...]
Kind = Literal["set", "parameter", "expression"]


class Table(NamedTuple):
    """Data that is no component, such as a dict of due dates, with the entries that rules read."""

    kind: Kind
    subscripts: Sequence[Term]
    values: dict[Index, Any]
    meaning: str = ""


def as_tuple(index: Any) -> Index:
    return () if index is None else index if isinstance(index, tuple) else (index,)


def is_plain(value: Any) -> bool:
    """Whether it can be an index."""
    return all(map(is_plain, value)) if isinstance(value, tuple) else isinstance(value, str | Real)


def block_of(component: Any) -> Any:
    """Its block, if that is one of an indexed family such as `m.stage`, and otherwise None."""
    block = component.parent_block()
    is_member = block.parent_component() is not block and block.parent_block() is block.model()
    return block if is_member else None


def same(a: Any, b: Any) -> bool:
    """Pyomo's == would make an equation."""
    return a is b or (a == b if is_plain(a) and is_plain(b) else str(a) == str(b))


class Symbols:
    """No symbol gets two meanings: data whose name is taken gets a prime."""

    def __init__(self, model: Any) -> None:
        self.tables: dict[str, Table] = {}
        families = [b for b in model.component_objects(pyo.Block) if b.is_indexed()]
        self._one_family = len(families) == 1
        own = model.component_objects((pyo.Set, pyo.RangeSet, pyo.Param, pyo.Var, pyo.Expression))
        self._components = {self.base(c): c for c in own if block_of(c) is None}
        self.scalars = frozenset(base for base, c in self._components.items() if not c.is_indexed())

    def name(self, component: Any) -> str:
        """What the like components of a family of blocks share, such as `stage.before`."""
        block = block_of(component)
        if block is None:
            return str(component.name)
        return f"{block.parent_component().name}.{component.local_name}"

    def base(self, component: Any) -> str:
        in_the_family = self._one_family and block_of(component) is not None
        name = component.local_name if in_the_family else self.name(component)
        is_set = component.ctype in (pyo.Set, pyo.RangeSet)
        return terms.symbol(name, "mathrm" if is_set else "mathit")

    def member(self, part: Any) -> Term:
        """One variable, parameter or named expression, with its own index."""
        component = part.parent_component()
        return self.entry(component, part.index() if component.is_indexed() else None)

    def entry(self, component: Any, index: Any) -> Term:
        block = block_of(component)
        above = None if block is None else terms.literal(block.index())
        return terms.subscripted(self.base(component), map(terms.literal, as_tuple(index)), above)

    def table(self, name: str, new: Table) -> str:
        """The symbol of some data. Tables that agree wherever they overlap may share one."""
        base = terms.symbol(name, "mathrm" if new.kind == "set" else "mathit")
        while not self._is_free(base, new):
            base = f"{{{base}'}}"
        if base not in self._components:
            old = self.tables.get(base, new)
            self.tables[base] = old._replace(values=old.values | new.values)
        return base

    def _is_free(self, base: str, new: Table) -> bool:
        if (taken := self._components.get(base)) is not None:
            return taken.ctype is pyo.Param and all(
                key and key in taken and same(taken[key], value)
                for key, value in new.values.items()
            )
        old = self.tables.get(base, new)
        if (old.kind, len(old.subscripts)) != (new.kind, len(new.subscripts)):
            return False
        return all(same(old.values.get(key, value), value) for key, value in new.values.items())

    def set(self, members: Any, blocks: Mapping[str, Term]) -> str:
        """A Pyomo Set. `blocks` has the letter that stands for a block, by that block's name."""
        if isinstance(members, SetProduct):
            return r" \times ".join(self.set(factor, blocks) for factor in members.subsets())
        component = members.parent_component()
        home = component.parent_block()
        if home is None or home.component(component.local_name) is not component:
            return self.unnamed(list(members))
        if home.name in blocks and not component.is_indexed():
            return terms.subscripted(self.base(component), [], blocks[home.name]).tex
        return self.member(members).tex

    def unnamed(self, members: list[Any]) -> str:
        """A short set is written out, and any other gets a number."""
        if terms.is_range(members) or (len(members) < 4 and tuple not in map(type, members)):
            return terms.members(members)
        new, number = Table("set", [], {(): members}), 1
        while not self._is_free(base := rf"\mathcal{{I}}_{{{number}}}", new):
            number += 1
        self.tables[base] = new
        return base

    def for_all(self, letters: Sequence[Term], members: Any, blocks: Mapping[str, Term]) -> str:
        """Each letter with its set, as in `i ∈ A, (j, s) ∈ B`."""
        factors = list(members.subsets()) if isinstance(members, SetProduct) else [members]
        if len(factors) == 1 or not all(isinstance(factor.dimen, int) for factor in factors):
            return rf"{terms.together(letters).tex} \in {self.set(members, blocks)}"
        ranges, rest = [], list(letters)
        for factor in factors:
            ranges.append(self.for_all(rest[: factor.dimen], factor, blocks))
            del rest[: factor.dimen]
        return r",\ ".join(ranges)
