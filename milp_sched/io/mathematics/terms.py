"""Pieces of mathematics, in the LaTeX that pdflatex, MathJax and KaTeX all read."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from enum import IntEnum
from numbers import Real
from typing import Any, NamedTuple


class Binding(IntEnum):
    """How tightly a term holds together, which decides where it needs brackets."""

    RELATION = 0
    ADDITION = 1
    SUMMATION = 2
    """A Σ would take in any factor that followed it."""
    PRODUCT = 3
    ATOM = 4


class Term(NamedTuple):
    tex: str
    binding: Binding = Binding.ATOM

    def within(self, binding: Binding) -> str:
        return self.tex if self.binding >= binding else rf"\bigl({self.tex}\bigr)"


ZERO = Term("0")
_GREEK = ("alpha", "beta", "gamma", "delta", "epsilon", "mu", "pi", "rho", "sigma", "tau")
# MathJax reads no commands inside \text, so these stand outside it.
_SIGNS = {
    **{sign: rf"\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "<>[]*"},
    "\\": r"\backslash{}",
    "|": r"\vert{}",
    "~": r"{\sim}",
    "^": r"\hat{\ }",
    "`": r"\grave{\ }",
    '"': "{''}",
}
_SIGN = re.compile(f"([{re.escape(''.join(_SIGNS))}])")


def text(words: str) -> str:
    """Anyone's words, which stay words in LaTeX and in the Markdown around it."""
    words = "".join(c if c.isprintable() else " " for c in unicodedata.normalize("NFC", words))
    pieces = filter(None, _SIGN.split(words))
    return "".join(_SIGNS.get(piece, rf"\text{{{piece}}}") for piece in pieces) or "{}"


def symbol(name: str, font: str = "mathit") -> str:
    if name in _GREEK:
        return rf"{{\{name}}}"
    if not re.fullmatch(r"[A-Za-z0-9_.]+", name):
        return f"{{{text(name)}}}"
    escaped = name.replace("_", r"\_")
    return name if len(name) == 1 and name.isalpha() else rf"\{font}{{{escaped}}}"


def literal(value: Any) -> Term:
    """A number, a name, or a tuple of them."""
    if isinstance(value, tuple):
        return Term("(" + r",\allowbreak ".join(literal(part).tex for part in value) + ")")
    if not isinstance(value, Real):
        return Term(text(str(value)))
    digits = f"{float(value):.15g}".replace("inf", r"\infty")
    if "e" in digits:
        mantissa, exponent = digits.split("e")
        return Term(rf"{mantissa} \cdot 10^{{{int(exponent)}}}", Binding.ADDITION)
    return Term(digits, Binding.ADDITION if digits.startswith("-") else Binding.ATOM)


def together(parts: Sequence[Term]) -> Term:
    return parts[0] if len(parts) == 1 else Term(f"({', '.join(part.tex for part in parts)})")


def subscripted(base: str, indices: Iterable[Term], block: Term | None = None) -> Term:
    parts = [index.tex for index in indices]
    base, below = base + (f"^{{{block.tex}}}" if block else ""), ",".join(parts)
    if r"\text" in below and len(below) > 80:  # long names, between which a line must break
        return Term(base + "[" + r",\allowbreak ".join(parts) + "]")
    return Term(f"{base}_{{{below}}}" if below else base)


def members(values: Sequence[Any], most: int = 6) -> str:
    """A set by its first few members."""
    if not values:
        return r"\emptyset"
    if len(values) > 3 and is_range(values):
        return rf"\{{{values[0]}, \dots, {values[-1]}\}}"
    if isinstance(values[0], tuple):
        most = max(2, most // len(values[0]))
    shown = r",\penalty900 ".join(literal(value).tex for value in values[:most])
    rest = rf",\allowbreak \dots\}}\ {count(len(values))}" if len(values) > most else r"\}"
    return rf"\{{{shown}{rest}"


def is_range(values: Sequence[Any]) -> bool:
    if not values or not all(isinstance(value, int) for value in values):
        return False
    return list(values) == list(range(values[0], values[0] + len(values)))


def count(number: int, of: str = "in all") -> str:
    return rf"\text{{({number} {of})}}"


def plus(left: Term, right: Term) -> Term:
    if ZERO in (left, right):
        return right if left == ZERO else left
    addend = right.within(Binding.ADDITION)
    joint = " " if addend.startswith("-") else " + "
    return Term(left.within(Binding.ADDITION) + joint + addend, Binding.ADDITION)


def negative(term: Term) -> Term:
    return term if term == ZERO else Term(f"-{term.within(Binding.SUMMATION)}", Binding.ADDITION)


def minus(left: Term, right: Term) -> Term:
    return plus(left, negative(right))


def times(left: Term, right: Term) -> Term:
    if ZERO in (left, right):
        return ZERO
    if left.tex in ("1", "-1"):
        return right if left.tex == "1" else negative(right)
    if re.fullmatch(r"-[\d.]+", left.tex):
        return negative(times(Term(left.tex[1:]), right))
    first, second = left.within(Binding.PRODUCT), right.within(Binding.SUMMATION)
    # Letters may stand side by side, but words and numbers would run together.
    runs_on = second[0].isdigit() or any(t.startswith(r"\mathit") for t in (first, second))
    joint = r" \cdot " if runs_on else r"\,"
    open_ended = right.binding == Binding.SUMMATION
    return Term(first + joint + second, Binding.SUMMATION if open_ended else Binding.PRODUCT)


def over(above: Term, below: Term) -> Term:
    return Term(rf"\frac{{{above.tex}}}{{{below.tex}}}", Binding.PRODUCT)


def power(base: Term, exponent: Term) -> Term:
    return Term(rf"{{{base.within(Binding.ATOM)}}}^{{{exponent.tex}}}", Binding.PRODUCT)


def related(first: Term, *rest: tuple[str, Term]) -> Term:
    """A chain such as a ≤ b ≤ c, from its first term and each further sign and term."""
    tail = "".join(f" {sign} {term.within(Binding.ADDITION)}" for sign, term in rest)
    return Term(first.within(Binding.ADDITION) + tail, Binding.RELATION)
