"""Sphinx's settings for the manual.

The pages hold no directives, so that they read as plain Markdown on a code host. The tables of
contents, the captions of files and the API's docstrings are added here, as Sphinx reads each page.
"""

import inspect
import operator
import re
from importlib import metadata
from pathlib import Path

from pydantic import BaseModel
from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx

import milp_sched

DOCS = Path(__file__).parent

project = "milp-sched"
release = metadata.version(project)
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["**/.ipynb_checkpoints"]
html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False

nb_execution_mode = "off"  # the lessons are stored with their output
nb_render_markdown_format = "myst"  # their output has tables and mathematics
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4

default_role = "code"  # docstrings mark code as Markdown does
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_param = False  # arguments that share a description stay together
add_module_names = False
toc_object_entries_show_parents = "hide"


def toctree(pages: list[str], caption: str = "") -> str:
    options = f":caption: {caption}\n" if caption else ""
    return "\n```{toctree}\n:hidden:\n" + options + "\n" + "\n".join(pages) + "\n```\n"


def contents(index: str) -> str:
    """A table of contents for each section of the index, from the links that open its items."""
    sections = re.findall(r"^## (.+)\n((?:(?!## ).*\n)*)", index, re.MULTILINE)
    link = re.compile(r"^- \[.+?\]\((.+?)\.md\)", re.MULTILINE)
    return "".join(toctree(link.findall(text), caption) for caption, text in sections)


def lessons() -> str:
    folder = DOCS / "lessons"
    pages = [path for glob in ("*.ipynb", "answers/*.*") for path in sorted(folder.glob(glob))]
    pages = [path for path in pages if path.suffix in (".ipynb", ".md")]
    return toctree([path.relative_to(folder).with_suffix("").as_posix() for path in pages])


def docstrings(listing: re.Match[str]) -> str:
    """The docstrings of a paragraph of public names, in its place."""
    directives = []
    for name in re.findall(r"`ms\.([\w.]+)`", listing[0]):
        member = operator.attrgetter(name)(milp_sched)
        if inspect.ismodule(member):
            directives.append(f".. automodule:: milp_sched.{name}\n   :members:")
        elif inspect.isclass(member):
            # An instance's fields are in its signature, and its page of the manual explains them.
            rest = (
                "exclude-members: model_config"
                if issubclass(member, BaseModel)
                else "undoc-members:"
            )
            directives.append(f".. autoclass:: milp_sched.{name}\n   :members:\n   :{rest}")
        else:
            directives.append(f".. autofunction:: milp_sched.{name}")
    return "".join(f"```{{eval-rst}}\n{directive}\n```\n\n" for directive in directives)


def prepare(app: Sphinx, page: str, source: list[str]) -> None:
    if app.env.doc2path(page).suffix != ".md":
        return
    text = re.sub(r"\$`(.+?)`\$", r"{math}`\1`", source[0])  # the code hosts' inline mathematics
    text = re.sub(
        r'^```(\w+) title="(.+)"$', r"```{code-block} \1\n:caption: \2\n", text, flags=re.MULTILINE
    )
    if page == "index":
        text += contents(text)
    elif page == "lessons/README":
        text += lessons()
    elif page == "formulations":
        text += toctree([f"formulations/{path.stem}" for path in sorted(DOCS.glob(f"{page}/*.md"))])
    elif page == "api":
        text = re.sub(r"^`ms\.[\w.]+`(?:,\s`ms\.[\w.]+`)*$", docstrings, text, flags=re.MULTILINE)
    source[0] = text


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", prepare)
