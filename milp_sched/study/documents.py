"""Tables for readers, set once and written as Markdown, LaTeX and HTML."""

import html
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from milp_sched.io.files import write_text
from milp_sched.report.html import document
from milp_sched.study.folder import Folder


class Best(str):
    """A cell that is set in bold."""


@dataclass(frozen=True)
class Section:
    title: str
    text: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]


def number(value: float | None, digits: int = 4) -> str:
    """A value to `digits` figures, but never in powers of ten if it is large."""
    if value is None or math.isnan(value):
        return "–"
    return f"{value:.0f}" if abs(value) >= 10**digits - 0.5 else f"{value:.{digits}g}"


def write_documents(folder: Folder, title: str, sections: Sequence[Section], plots: str) -> None:
    """`plots` is HTML for the end of the page."""
    markdown = [f"# {_markdown_text(title)}\n", *map(_markdown, sections)]
    write_text(folder.path / "summary.md", "\n".join(markdown))
    latex = ["% Needs \\usepackage{booktabs,longtable}.\n", *map(_latex, sections)]
    write_text(folder.path / "summary.tex", "\n".join(latex))
    write_text(folder.path / "report.html", document(title, "".join(map(_html, sections)) + plots))


def _markdown_text(text: str) -> str:
    return re.sub(r"([\\|*`<\[]|(?<!\w)_|_(?!\w))", r"\\\1", " ".join(text.split()))


def _markdown(section: Section) -> str:
    def line(row: Sequence[str]) -> str:
        cells = (("**{}**" if isinstance(c, Best) else "{}").format(_markdown_text(c)) for c in row)
        return f"| {' | '.join(cells)} |\n"

    table = map(line, [section.columns, ["---"] * len(section.columns), *section.rows])
    return f"## {section.title}\n\n{_markdown_text(section.text)}\n\n{''.join(table)}"


_LATEX = str.maketrans(
    {
        **{c: f"\\{c}" for c in "&%$#_{}"},
        **{c: f"${c}$" for c in "<>|"},
        **{c: f"{{{c}}}" for c in "[*"},  # at a row's start, they would be options of \\
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "±": r"$\pm$",
        "–": "--",
        "\n": " ",
    }
)


def _latex(section: Section) -> str:
    def line(row: Sequence[str]) -> str:
        forms = ("\\textbf{{{}}}" if isinstance(c, Best) else "{}" for c in row)
        cells = (form.format(c.translate(_LATEX)) for form, c in zip(forms, row, strict=True))
        return " & ".join(cells) + " \\\\\n"

    caption = f"{section.title}. {section.text}".translate(_LATEX)
    return (
        f"\\begin{{longtable}}{{{'l' * len(section.columns)}}}\n\\caption{{{caption}}} \\\\\n"
        f"\\toprule\n{line(section.columns)}\\midrule\n{''.join(map(line, section.rows))}"
        "\\bottomrule\n\\end{longtable}\n"
    )


def _html(section: Section) -> str:
    def line(row: Sequence[str], tag: str = "td") -> str:
        cells = (("<b>{}</b>" if isinstance(c, Best) else "{}").format(html.escape(c)) for c in row)
        return f"<tr>{''.join(f'<{tag} class=text>{cell}</{tag}>' for cell in cells)}</tr>\n"

    return (
        f"<h2>{html.escape(section.title)}</h2>\n<p>{html.escape(section.text)}</p>\n"
        f"<div class='scroll'><table>\n{line(section.columns, 'th')}"
        f"{''.join(map(line, section.rows))}</table></div>\n"
    )
