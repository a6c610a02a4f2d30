"""The manual's page for each formulation is current, and the LaTeX of them all compiles."""

import importlib.util
import re
import shutil
import subprocess
from pathlib import Path

import pyomo.environ as pyo
import pytest

import milp_sched as ms
from milp_sched.io.mathematics.document import PREAMBLE
from milp_sched.models import general

SCRIPT = Path(__file__).parents[2] / "scripts" / "refresh_formulations.py"
spec = importlib.util.spec_from_file_location(SCRIPT.stem, SCRIPT)
refresh = importlib.util.module_from_spec(spec)
spec.loader.exec_module(refresh)

NAMES = ["a_b%c&d#e$f{g}h~i^j\\k", "<img src=x>|`*[", "Müller Łódź ą 工件 α"]


def awkward_model():
    jobs = [{"name": name, "times": [1 + k, 2], "due": 3} for k, name in enumerate(NAMES)]
    m = ms.build_model(ms.FlowShop(stages=[{}, {}], jobs=jobs))
    m.add_component(NAMES[0], pyo.Var(doc=NAMES[1]))
    m.add_component(NAMES[1], pyo.Constraint(expr=m.C[NAMES[2], 1] <= m.component(NAMES[0])))
    return m


def test_the_pages_are_current_and_compile(tmp_path):
    """One test does both, since building the models is most of its time."""
    shown = {name: (page.title, list(refresh.parts(page))) for name, page in refresh.pages()}
    assert {path.stem for path in refresh.FOLDER.glob("*.md")} == set(shown)
    for name, (title, parts) in shown.items():
        stored = (refresh.FOLDER / f"{name}.md").read_text(encoding="utf-8")
        assert stored == refresh.markdown(title, parts), "run scripts/refresh_formulations.py"
    every = [part for _, parts in shown.values() for _, part in parts]
    for part in every:
        assert not [x.formula for xs in part.sections.values() for x in xs if not x.is_indexed]

    if not shutil.which("pdflatex"):
        pytest.skip("needs TeX")
    body = "".join(part.latex() for part in [*every, ms.mathematics(awkward_model())])
    document = f"{PREAMBLE}\\begin{{document}}\n{body}\\end{{document}}\n"
    (tmp_path / "all.tex").write_text(document, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "-draftmode", "all.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout[-2000:]
    assert "Overfull \\hbox" not in run.stdout


def test_the_general_page_has_every_rule_and_objective():
    shops = [instance.shop for instance in refresh.general_shops().values()]
    assert set(general.RULES) <= {rule for shop in shops for rule in shop.rules}
    assert set(general.OBJECTIVES) <= {formula for shop in shops for formula in shop.formulas}


def test_names_stay_text_in_a_notebook():
    page = awkward_model()._repr_markdown_()
    assert "img src=x" in page and "<img" not in page and "`" not in page and "工件" in page
    for line in re.findall(r"^\|.*", page, re.MULTILINE):
        assert line.count("|") == 3 and len(re.findall(r"(?<!\\)\$", line)) % 2 == 0
