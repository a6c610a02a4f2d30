"""What is written of a model is true of it."""

import linecache
import random
import re

import pyomo.environ as pyo
import pytest
from support import case

import milp_sched as ms

DUE = {1: 4, 2: 7, 3: 9}


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.J = pyo.Set(initialize=[1, 2, 3])
    m.x = pyo.Var(m.J, bounds=(0, 9))
    return m


def lines(m, name):
    """Each as its formula and its range, without the commands for fonts and spaces."""
    sections = ms.mathematics(m, name).sections
    found = [line for section in sections.values() for line in section if line.name == name]
    noise = r"\\(?:mathit|mathrm|text)\{(.*?)\}|\\(?:big[lr]|quad|allowbreak|[, ])| "
    return [re.sub(noise, r"\1", f"{x.formula};{x.ranges}") for x in found]


def value_of(tex, values):
    """Read a formula as a mathematician does: a Σ takes in the product that follows it."""
    tokens = re.findall(
        r"\\sum_\{.*?\} (?!\\in)|x_\{.*?\}|\d+|[-+()]|\b[jkh]\b", re.sub(r"\\big[lr]", " ", tex)
    )

    def addition(at, scope):
        total, sign = 0, 1
        while at < len(tokens) and tokens[at] != ")":
            if tokens[at] in "+-":
                sign, at = (-1 if tokens[at] == "-" else 1), at + 1
            value, at = product(at, scope)
            total += sign * value
        return total, at

    def product(at, scope):
        result = 1
        while at < len(tokens) and tokens[at] not in "+-)":
            token, at = tokens[at], at + 1
            if token.startswith(r"\sum"):
                other = re.search(r"\\ne (\w)", token)
                members = [k for k in values if not other or k != scope[other[1]]]
                parts = [product(at, scope | {token[6]: k}) for k in members]
                value, at = sum(part for part, _ in parts), parts[0][1]
            elif token == "(":
                value, at = addition(at, scope)
                at += 1
            elif token[0] == "x":
                value = values[scope[token[3]]]
            else:
                value = scope[token] if token.isalpha() else int(token)
            result *= value
        return result, at

    return {j: addition(0, {"j": j})[0] for j in values}


def random_source(rng, letters, depth):
    if not depth:
        return rng.choice(
            [f"m.x[{rng.choice(letters)}]"] * 3 + [*letters, "0", "1", "-1", "3", "-2"]
        )
    left, right = (random_source(rng, letters, rng.randrange(depth)) for _ in range(2))
    if rng.random() < 0.3 and len(letters) < 3:
        new = "jkh"[len(letters)]
        test = rng.choice(["", f" if {new} != j"])
        return f"sum({random_source(rng, letters + new, depth - 1)} for {new} in m.J{test})"
    return rng.choice([f"({left} {sign} {right})" for sign in "+-*"] + [f"(-{left})"])


def test_random_rules_read_as_they_compute(m):
    values = {1: 5, 2: 7, 3: 2}
    m.x.set_values(values)
    for seed in range(150):
        source = f"rule = lambda m, j: {random_source(random.Random(seed), 'j', 4)}\n"
        linecache.cache[f"cell {seed}"] = (0, None, [source], "")  # as a notebook keeps a cell
        exec(compile(source, f"cell {seed}", "exec"), cell := {})
        m.e = pyo.Expression(m.J, rule=cell["rule"])
        (line,) = ms.mathematics(m, "e").sections["Definitions"]
        assert line.is_indexed, source
        read = value_of(line.formula.partition("=")[2], values)
        assert read == {j: pyo.value(m.e[j]) for j in m.J}, (source, line.formula)
        m.del_component("e")


def test_two_lambdas_on_one_line_are_told_apart(m):
    low, high = lambda m, j: m.x[j] >= 1, lambda m, j: m.x[j] <= DUE[j]
    m.low, m.high = pyo.Constraint(m.J, rule=low), pyo.Constraint(m.J, rule=high)
    assert lines(m, "low") == [r"x_{j}\ge1;j\inJ"]
    assert lines(m, "high") == [r"x_{j}\leDUE_{j};j\inJ"]
    assert lines(m.clone(), "high") == lines(m, "high")


def test_skipped_rows_and_branches_become_conditions(m):
    @m.Constraint(m.J)
    def chain(m, j):
        if j == 1:
            return pyo.Constraint.Skip
        return m.x[j] >= m.x[j - 1] if DUE[j] < 8 else m.x[j] == 0

    assert lines(m, "chain") == [
        r"x_{j}\gex_{j-1};j\inJ:j\ne1,DUE_{j}<8",
        r"x_{j}=0;j\inJ:j\ne1,DUE_{j}\ge8",
    ]


def test_a_helpers_index_does_not_capture_the_rules(m):
    def others(k):
        return sum(m.x[j] for j in m.J if j != k)

    m.c = pyo.Constraint(m.J, rule=lambda m, j: m.x[j] <= others(j))
    assert lines(m, "c") == [r"x_{j}\le\sum_{j'\inJ:j'\nej}x_{j'};j\inJ"]


def test_two_meanings_of_one_name_get_two_symbols(m):
    for name, most in ("a", 3), ("b", 5):
        m.add_component(name, pyo.Constraint(m.J, rule=lambda m, j, most=most: m.x[j] <= most))
    data = [line.formula for line in ms.mathematics(m).sections["Parameters"]]
    assert data == [r"\mathit{most} = 3", r"{\mathit{most}'} = 5"]


@pytest.mark.parametrize("change", ["data", "row", "off"])
def test_rows_that_the_rule_no_longer_gives_are_shown_as_they_are(m, change):
    due = dict(DUE)
    m.c = pyo.Constraint(m.J, rule=lambda m, j: m.x[j] <= due[j])
    if change == "data":
        due[2] = 1
    elif change == "row":
        m.c[2].set_value(m.x[2] <= 1)
    else:
        m.c[2].deactivate()
    second = {"data": r"x_{2}\le7,", "row": r"x_{2}\le1,", "off": ""}[change]
    assert lines(m, "c") == [rf"x_{{1}}\le4,{second}x_{{3}}\le9;"]


def test_what_has_no_indexed_form_is_shown_by_its_rows(m):
    m.plain = pyo.Objective(expr=m.x[1] - 2 * m.x[3], sense=pyo.maximize)
    m.cuts = pyo.ConstraintList()
    for k in range(5):
        m.cuts.add(m.x[1] <= k)

    @m.Constraint()
    def looped(m):
        total = 0
        for j in m.J:
            total += m.x[j]
        return total == 4

    m.twice = pyo.Constraint(rule=lambda m: sum(m.x[j] for j in [1, 1]) == 4)
    assert lines(m, "plain") == [r"\maxx_{1}-2x_{3};"]
    assert lines(m, "cuts") == [r"x_{1}\le0,x_{1}\le1,x_{1}\le2,\dots(5 in all);"]
    assert lines(m, "looped") == ["x_{1}+x_{2}+x_{3}=4;"]
    assert lines(m, "twice") == ["x_{1}+x_{1}=4;"]


def test_an_index_does_not_look_like_a_variable(m):
    m.j = pyo.Var()
    m.c = pyo.Constraint(m.J, rule=lambda m, j: m.x[j] <= m.j)
    assert lines(m, "c") == [r"x_{j'}\lej;j'\inJ"]


def test_looking_at_a_model_does_not_add_to_it(m):
    m.spare = pyo.VarList()

    def slack():
        return m.spare.add()

    m.c = pyo.Constraint(m.J, rule=lambda m, j: m.x[j] <= slack())
    assert lines(m, "c")[0].startswith(r"x_{1}\lespare_{1},") and len(m.spare) == 3


def test_a_bound_and_a_domain_give_one_range(m):
    m.y = pyo.Var(domain=pyo.NonNegativeReals, bounds=(-3, 7))
    m.z = pyo.Var(domain=pyo.Binary, bounds=(0, 5))
    formulas = [line.formula for line in ms.mathematics(m, "y", "z").sections["Variables"]]
    assert formulas == [r"0 \le y \le 7", r"z \in \{0, 1\}"]


def test_a_blocks_index_is_its_letter(m):
    @m.Block(m.J)
    def part(b, k):
        b.cap = pyo.Constraint(rule=lambda b: m.x[b.index()] <= 5)

    (line,) = ms.mathematics(m).sections["Constraints"]
    assert (line.formula, line.ranges) == (r"x_{c} \le 5", r"c \in J")


def test_a_fixed_variable_is_shown(m):
    m.x[2].fix(3)
    assert ms.mathematics(m).sections["Variables"][-1].formula == "x_{2} = 3"


def test_export_writes_one_subproblem(tmp_path):
    ms.export(case("paper-tafsp-1"), tmp_path / "m.tex", model="paper", bound=32)
    text = (tmp_path / "m.tex").read_text()
    assert text.count(r"\min") == 1 and r"\mathit{makespan\_steps} \le 32" in text
    assert r"\sum_{j \in \mathrm{JOBS}} x_{j,i} = 1" in text


def test_bad_arguments_are_refused(m):
    with pytest.raises(ms.InputError, match="build_model"):
        ms.mathematics(case("paper-tafsp-1"))
    with pytest.raises(ms.InputError, match="unknown component 'y'"):
        ms.mathematics(m, "y")
