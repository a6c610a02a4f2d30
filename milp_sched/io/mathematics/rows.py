"""A row of a model as it stands, with its own numbers."""

from functools import reduce
from typing import Any

from pyomo.core import expr
from pyomo.core.base.component import ComponentData
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.core.expr.numvalue import NumericConstant

from milp_sched.io.mathematics import terms
from milp_sched.io.mathematics.symbols import Symbols, is_plain
from milp_sched.io.mathematics.terms import Binding, Term

MOST_TERMS = 12
_BINARY = {
    expr.ProductExpression: terms.times,
    expr.DivisionExpression: terms.over,
    expr.PowExpression: terms.power,
}
_EXTREMES = MaxExpression, MinExpression
_RELATIONS = {
    expr.EqualityExpression: "=",
    expr.InequalityExpression: r"\le",
    expr.RangedExpression: r"\le",
}


def written(node: Any, symbols: Symbols) -> Term:
    """A Pyomo expression or relation. A long sum is cut short, and says so."""
    if is_plain(node):
        return terms.literal(node)
    if isinstance(node, NumericConstant):
        return terms.literal(node.value)
    if isinstance(node, _EXTREMES) and all(map(is_plain, node.args)):
        return terms.literal(node())  # Pyomo joins a variable's bound with its domain's in this way
    if isinstance(node, ComponentData) and node.parent_block() is not None:
        return symbols.member(node)
    parts = [written(part, symbols) for part in getattr(node, "args", ())[:MOST_TERMS]]
    if isinstance(node, expr.SumExpression):
        if node.nargs() > MOST_TERMS:
            rest = rf"\dots\ {terms.count(node.nargs(), 'terms')}"
            parts.append(Term(rest, Binding.ADDITION))
        return reduce(terms.plus, parts, terms.ZERO)
    if isinstance(node, expr.NegationExpression):
        return terms.negative(parts[0])
    for kind, join in _BINARY.items():
        if isinstance(node, kind):
            return join(*parts)
    for kind, sign in _RELATIONS.items():
        if isinstance(node, kind):
            return terms.related(parts[0], *((sign, part) for part in parts[1:]))
    if not parts:
        return Term(terms.text(str(node)))
    return Term(rf"{terms.text(node.getname())}\bigl({', '.join(p.tex for p in parts)}\bigr)")
