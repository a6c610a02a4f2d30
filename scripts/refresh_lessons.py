"""Run the lessons and their answers, and store each with its output. It needs the `test` extra.

A notebook that fails is left as it was. tests/docs/test_lessons.py runs every notebook, and fails
if the stored text differs from what it prints now. So print only what is the same on every machine:
no timings, no choice among equally good schedules, and no result of the package's heuristics. The
test checks that each picture is there, but not what it shows. Warnings are not stored.
"""

import argparse
import base64
import copy
import io
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from nbclient import NotebookClient
from nbformat import NotebookNode
from PIL import Image

FOLDER = Path(__file__).parent.parent / "docs" / "lessons"
NOTEBOOKS = [*sorted(FOLDER.glob("*.ipynb")), *sorted(FOLDER.glob("answers/*.ipynb"))]
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}
PICTURE = "<a picture>"


class ThisInterpreter(KernelSpecManager):
    """The user's own kernel named python3 may belong to another environment."""

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        return KernelSpec(argv=argv, language="python")


def read(path: Path) -> NotebookNode:
    return nbformat.read(path, as_version=4)


@contextmanager
def runner() -> Iterator[Callable[[NotebookNode], NotebookNode]]:
    """A function that gives a copy of a notebook with fresh output.

    Importing the solvers takes as long as a lesson, so all notebooks share one kernel. Its
    variables are cleared before each.
    """
    client = NotebookClient(
        nbformat.v4.new_notebook(),
        km=AsyncKernelManager(kernel_spec_manager=ThisInterpreter()),
        timeout=300,
        startup_timeout=300,
        record_timing=False,
    )

    def execute(notebook: NotebookNode) -> None:
        client.nb = notebook
        client.reset_execution_trackers()
        for index, cell in enumerate(notebook.cells):
            client.execute_cell(cell, index)

    def run(notebook: NotebookNode) -> NotebookNode:
        execute(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("%reset -f")]))
        notebook = copy.deepcopy(notebook)
        execute(notebook)
        notebook.metadata = nbformat.from_dict(METADATA)
        for count, cell in enumerate(_code_cells(notebook), start=1):
            cell.metadata, cell.execution_count = NotebookNode(), count
            cell.outputs = _to_store(cell.outputs, count)
        return notebook

    with tempfile.TemporaryDirectory() as folder:
        env = {**os.environ, "IPYTHONDIR": folder}
        env.pop("MPLBACKEND", None)
        with client.setup_kernel(cwd=folder, env=env, cleanup_kc=True):
            yield run


def output_text(notebook: NotebookNode) -> str:
    """All that must be the same on every machine: the text, and where the pictures stand.

    A picture's bytes depend on the fonts, and on which of several equal schedules was found.
    """
    lines = []
    for count, cell in enumerate(_code_cells(notebook), start=1):
        lines.append(f"--- code cell {count}")
        for output in cell.outputs:
            data = output.get("data", {})
            if "image/png" in data:
                lines.append(PICTURE)
            else:
                lines += [output.get("text", output.output_type), *map(str, sorted(data.items()))]
    return "\n".join(lines)


def _code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def _to_store(outputs: list[NotebookNode], count: int) -> list[NotebookNode]:
    kept: list[NotebookNode] = []
    for output in outputs:
        if output.output_type != "stream":
            if "execution_count" in output:
                output.execution_count = count
            if "image/png" in output.data:
                output.data["image/png"] = _with_fewer_colours(output.data["image/png"])
            kept.append(output)
        elif output.name == "stderr":  # it has the machine's own notices, as of a new font cache
            continue
        elif kept and kept[-1].output_type == "stream":  # where text is split depends on timing
            kept[-1].text += output.text
        else:
            kept.append(output)
    return kept


def _with_fewer_colours(png: str) -> str:
    """The same picture in about a third of the bytes."""
    image = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB")
    small = io.BytesIO()
    image.quantize(256, Image.Quantize.MAXCOVERAGE).save(small, "png", optimize=True)
    return base64.b64encode(small.getvalue()).decode()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, default=NOTEBOOKS, help="by default all")
    paths = parser.parse_args().notebooks
    for path in paths:
        if path.suffix != ".ipynb" or not path.is_file():
            parser.error(f"{path}: is not a notebook")
    with runner() as run:
        for path in paths:
            stored = read(path)
            fresh = run(stored)
            draft = path.with_suffix(".tmp")
            draft.write_text(nbformat.writes(fresh) + "\n", encoding="utf-8", newline="\n")
            draft.replace(path)
            same = output_text(fresh) == output_text(stored)
            print(f"{os.path.relpath(path)}: {'the same text' if same else 'new text'}", flush=True)


if __name__ == "__main__":
    main()
