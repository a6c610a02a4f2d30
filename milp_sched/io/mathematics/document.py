"""A model's lines as a LaTeX document, and as the Markdown that a notebook shows."""

import re
import string
import unicodedata
from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo

from milp_sched.errors import InputError
from milp_sched.io.files import PathLike, replacing
from milp_sched.io.mathematics import terms
from milp_sched.io.mathematics.listing import Line, Listing

PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath,amssymb,array,longtable}
\usepackage[a4paper,margin=18mm]{geometry}
"""
# Each formula is running text, so that TeX breaks a long one at its signs.
_TABLE = (
    r"\begin{longtable}{@{}>{\raggedright\hangindent=2em\lineskip=3pt}p{0.66\linewidth}"
    r">{\raggedright\footnotesize\arraybackslash}p{0.31\linewidth}@{}}"
)
# As a row of the table, a heading stays on the page of the first formula.
_HEADING = r"\multicolumn{2}{@{}l}{\large\bfseries %s} \\* \noalign{\nobreak\medskip}"
_BREAKS = re.compile(r"\\allowbreak|\\penalty900|\\penalty300 ")
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"


class Mathematics:
    """What `mathematics` returns. A notebook shows it, and `write` saves it as LaTeX."""

    def __init__(self, title: str, sections: dict[str, list[Line]]) -> None:
        self.title, self.sections = title, sections

    def write(self, path: PathLike) -> None:
        """Save a whole document, for pdflatex."""
        document = f"{PREAMBLE}\\begin{{document}}\n{self.latex()}\\end{{document}}\n"
        with replacing(path) as scratch:
            scratch.write_text(document, encoding="utf-8")

    def latex(self) -> str:
        """The document's body. It needs the packages amsmath, amssymb, array and longtable."""
        out = [rf"\section*{{{_latex_words(self.title)}}}"]
        for title, lines in self.sections.items():
            out += [_TABLE, _HEADING % title]
            for line in lines:
                formula = r" \hskip 2em plus 1fil\penalty0\hskip 0pt plus -1fil ".join(
                    rf"$\displaystyle {piece}$" for piece in _pieces(line)
                )
                name = rf"\textbf{{{_latex_words(line.name)}}} " if line.name else ""
                out.append(
                    rf"{formula} & {name}{_latex_words(line.meaning)} \\ \noalign{{\medskip}}"
                )
            out.append(r"\end{longtable}")
        return "".join(map(_for_pdflatex, "\n".join(out))) + "\n"

    def markdown(self, heading: str = "####", fence: str = "$") -> str:
        """A table for each section. Formulas open with `fence`, and close with it reversed."""
        out = []
        for title, lines in self.sections.items():
            out += [f"{heading} {title}", "", "| | |", "| :-- | :-- |"]
            for line in lines:
                pieces = (_BREAKS.sub("", piece).strip() for piece in _pieces(line))
                formula = " &emsp; ".join(fence + piece + fence[::-1] for piece in pieces)
                name = f"**{_markdown_words(line.name)}** " if line.name else ""
                out.append(f"| {formula} | {(name + _markdown_words(line.meaning)).strip()} |")
            out.append("")
        return "\n".join(out)

    def _repr_markdown_(self) -> str:
        return self.markdown()

    def __repr__(self) -> str:
        return f"<the mathematics of {self.title}>"


def mathematics(model: Any, *names: str, values: bool = True) -> Mathematics:
    """A Pyomo model in indexed form, with a line for each family of constraints.

    Each line is written from the source of its rule, and checked against the model's rows. Where
    there is no rule, or the rows have changed since it ran, the first few rows stand in its place.

    Args:
        names: show only these components, such as `"cost"` or `"stage.in_turn"`.
        values: if false, give no examples of the sets and parameters that have a `doc`.
    """
    if not isinstance(model, pyo.Model) or not model.is_constructed():
        raise InputError(
            f"expected a concrete Pyomo model, as from build_model, not {type(model).__name__}"
        )
    return Mathematics(model.name.strip("'"), Listing(model, names, values).sections)


def _pieces(line: Line) -> Iterator[str]:
    yield line.formula
    if line.ranges:
        yield rf"\forall\, {line.ranges}".replace(r",\ ", r",\ \penalty300 ")


def _latex_words(words: str) -> str:
    escaped = re.sub(r"[\\&%$#{}<>|~^`\"]", lambda sign: f"${terms.text(sign[0])}$", words)
    return escaped.replace("_", r"\_\allowbreak{}")


def _markdown_words(words: str) -> str:
    """A dollar has a span to itself, or MathJax would pair it with another."""
    escaped = re.sub(r"[\\`*\[\]<>|&~]|\b_|_\b", lambda sign: f"&#{ord(sign[0])};", words)
    return " ".join(escaped.split()).replace("$", "<span>&#36;</span>")


def _for_pdflatex(letter: str) -> str:
    """A letter that TeX's standard fonts lack is written as its code."""
    base, *marks = list(unicodedata.normalize("NFD", letter))
    is_latin = base in string.ascii_letters and len(marks) == 1 and marks[0] in _ACCENTS
    is_known = letter in string.printable or letter in "ßæÆøØœŒłŁ–—" or (is_latin and letter < "ƀ")
    return letter if is_known else f"(U+{ord(letter):04X})"
