"""The papers' instance classes."""

import hashlib
import json
import math
import random
import re
from itertools import permutations

import numpy as np
import pytest
from flow_shops import shop_front
from support import run_cli

import milp_sched as ms
from milp_sched.generators.draws import Draws
from milp_sched.generators.flow_shop import RULES
from milp_sched.generators.grasp import assembly_horizon, setup_horizon
from milp_sched.generators.job_shop import ROUTE_RULES
from milp_sched.generators.shops import WIDER_RULES
from milp_sched.shop.assignment import spread
from milp_sched.shop.earliest import earliest
from milp_sched.shop.rules import Rule

# A class and a seed name one instance for good. If one of these fails, undo the change.
PINNED = {
    "tafsp": "1595db4eb4d76296",
    "n-wbga": "504d90b0f2c7ffa9",
    "trga": "6c0dfebacb424ec4",
    "boga": "74312f3018744a40",
    "group": "87addd4504d00cda",
}


def digest(instances):
    text = json.dumps([instance.to_dict() for instance in instances], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def family(name):
    names = [known for known in ms.instance_classes() if known.startswith(name)]
    return [ms.generate(known, seed) for seed, known in enumerate(names)]


@pytest.mark.parametrize("name", PINNED)
def test_every_class_is_pinned(name):
    assert digest(family(name)) == PINNED[name]


def test_draws_are_shake_256():
    word = int.from_bytes(hashlib.shake_256(b"name/1").digest(8), "little")
    assert Draws("name").integers(10, 999) == 10 + word % 990


def test_seeds_and_classes_differ():
    drawn = [ms.generate(name, seed) for name in ("boga/S1", "boga/S2") for seed in (1, 2)]
    assert len({instance.jobs[0].times for instance in drawn}) == 4


def test_sizes_are_those_of_the_papers_tables():
    classes = ms.instance_classes()
    assert len(classes) == 20 + 18 + 18 + 15 + 12 + 15 + 5 + 120
    assert classes["n-wbga/S2"] == {"products": 5, "parts": 2, "machines": (1, 2)}
    assert classes["n-wbga/M4"] == {"products": 50, "parts": 7, "machines": (5, 4)}
    assert classes["n-wbga/L6"] == {"products": 150, "parts": 12, "machines": (7, 7)}
    assert classes["trga/HM-V"] == {"products": 50, "machines": 3}
    assert classes["boga/L2"] == {"jobs": 40, "stages": 20}
    for name, shape in {"small-LH": (15, 3), "medium-HL": (49, 6), "large-HH": (144, 8)}.items():
        assert ms.generate(f"group/{name}").shop.times.shape == shape


def span(values):
    values = list(values)
    return min(values), max(values)


def test_values_fill_their_ranges():
    products = ms.generate("trga/HL-VI", products=600).products
    assert span(len(p.parts) for p in products) == (2, 7)
    assert span(part.times[0] for p in products for part in p.parts) == (25, 75)
    assert span(part.times[1] for p in products for part in p.parts) == (15, 20)
    assert span(p.assembly for p in products) == (50, 100)
    first, last = span(p.due for p in products)
    assert first / last == pytest.approx(0.5 / 1.1, rel=0.02)

    jobs = ms.generate("tafsp/200x3").jobs
    assert span(time for job in jobs for time in (*job.times, job.assembly)) == (1, 10)
    assert span(job.earliness_weight for job in jobs) == (1, 3)
    assert span(job.tardiness_weight for job in jobs) == (5, 7)

    shop = ms.generate("boga/L5").shop
    assert span(shop.times.flat) == (5, 75)
    assert span(shop.setups[shop.setups > 0]) == (5, 25)
    assert shop.due.min() == 0  # 1 − τ − R/2 is below 0


def test_group_due_dates_follow_equations_4_to_8():
    for seed in range(20):
        instance = ms.generate("group/small-HH", seed)
        assert max(instance.machines) == 2
        for g, group in enumerate(instance.groups):
            setup = sum(table[p][g] for table in instance.setups for p in range(5) if p != g) / 4
            job = group.jobs[0]
            work = sum(job.times) + setup
            least = 4 * work / (5 * min(instance.machines))
            assert least <= job.due <= 3 * least + 1
            assert job.due_sd == pytest.approx(
                min(math.sqrt(8 * work * 0.4), job.due / 2.33), abs=0.011
            )


def test_grasp_finds_the_best_order_of_small_flow_shops():
    def makespan(order):
        ends = [0, 0, 0]
        for job in order:
            for stage in range(3):
                ends[stage] = max(ends[stage], ends[stage - 1] if stage else 0) + job[stage]
        return ends[-1]

    for seed in range(5):
        draws = Draws(str(seed))
        times = draws.integers(1, 50, 5, 3)
        best = min(map(makespan, permutations(times)))
        none = [[0] * 5] * 5
        assert setup_horizon(draws, times, [1] * 3, none, [none] * 3) == best
        assert (
            assembly_horizon(draws, [[t[:2]] for t in times], [t[2] for t in times], [1, 1]) == best
        )


@pytest.mark.parametrize("name", ["n-wbga/S4", "trga/HS-I"])
def test_product_order_adds_the_rule_to_the_same_numbers(capsys, name):
    plain, ordered = ms.generate(name, 2), ms.generate(name, 2, product_order=True)
    assert Rule.PRODUCT_ORDER in ordered.shop.rules - plain.shop.rules
    assert ordered.to_dict() == plain.to_dict() | {"product_order": True}
    printed = run_cli(capsys, "generate", name, "--seed", 2, "--product-order").out
    assert ms.from_dict(json.loads(printed)) == ordered


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("tafsp/5x2", {}, "has no product_order"),
        ("flow-shop/8x3", {}, "has no product_order"),
        ("taillard/ta001", {}, "has no product_order"),
        ("n-wbga/S1", {"objectives": "makespan,flow_time"}, "make a flow-shop"),
        ("n-wbga/S1", {"product_order": "no"}, "true or false"),
    ],
)
def test_product_order_is_never_dropped(name, options, words):
    with pytest.raises(ms.InputError, match=words):
        ms.generate(name, **{"product_order": True, **options})


def test_uncertain_due_dates_keep_the_same_numbers():
    plain, uncertain = (ms.generate("group/small-LL", objective=o) for o in (None, "z_score"))
    assert uncertain.shop.is_uncertain and not plain.shop.is_uncertain
    assert uncertain.groups == plain.groups


def test_sizes_of_the_users_choosing():
    instance = ms.generate("n-wbga/S1", products=3, parts=4, machines=[2, 1, 3])
    assert instance.machines == (2, 1, 3)
    assert [len(product.parts) for product in instance.products] == [4, 4, 4]
    assert ms.generate("n-wbga/S1", products=5) == ms.generate("n-wbga/S1")
    assert ms.generate("group/small-LL", objective="z_score").objective == "z_score"
    for name, sizes in ms.instance_classes().items():
        ones = {key: 1 for key in sizes if key != "objective"}
        assert len(ms.generate(name, **ones).shop.names) <= 8 or not sizes


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["n-wbga/s1"], "did you mean 'n-wbga/S1'"),
        (["tafsp/0x3"], "unknown class"),
        (["tafsp/999999x999"], "would fill the memory"),
        (["boga/S1", "--products", 3], "boga/S1: has no products to set; it has jobs, stages"),
        (["boga/S1", "--jobs", 0], "jobs must be from 1"),
        (["boga/S1", "--seed", -1], "the seed must be"),
        (["trga/HS-I", "--machines", "2,3"], "machines must be one whole number"),
        (["trga/HS-I", "--machines", "two"], "--machines takes numbers"),
        (["group/small-LL", "--objective", "late"], "objective: must be 'tardiness'"),
        (["--list", "open"], "no class starts with 'open'"),
        (["flow-shop/4x2", "--rules", "relase"], "did you mean 'release'"),
        (["flow-shop/4x2", "--rules", "blocking,no-wait"], "exclude each other"),
        (["flow-shop/4x2", "--rules", "permutation,unrelated"], "one machine at every stage"),
        (["flow-shop/4x1", "--rules", "transport"], "at least two stages"),
        (["flow-shop/999999x999"], "would fill the memory"),
        (["boga/S1", "--rules", "release"], "has no rules to set"),
        (["taillard/ta001", "--jobs", 5], "has no jobs to set"),
        ([], "give a CLASS"),
    ],
)
def test_bad_requests(capsys, arguments, message):
    code, out, err = run_cli(capsys, "generate", *arguments)
    assert (code, out) == (2, "")
    assert message in err


def test_command(capsys, tmp_path):
    printed = run_cli(capsys, "generate", "boga/S1", "--seed", 4).out
    assert ms.from_dict(json.loads(printed)) == ms.generate("boga/S1", seed=4)
    run_cli(capsys, "generate", "n-wbga/S1", "--machines", "3,4", "-o", tmp_path / "a.json")
    assert ms.read(tmp_path / "a.json") == ms.generate("n-wbga/S1", machines=(3, 4))
    listed = run_cli(capsys, "generate", "--list", "--csv").out.splitlines()
    assert [line.split(",")[0] for line in listed] == ["class", *ms.instance_classes()]


def test_taillards_instances_are_the_published_ones():
    """The digest was taken from the published files."""
    shops = [ms.generate(f"taillard/ta{k:03}") for k in range(1, 121)]
    assert digest(shops) == "8af0d58d69c77f06"
    assert [job.times[0] for job in shops[0].jobs[:5]] == [54, 83, 15, 71, 77]
    general = ms.generate("taillard/ta001", objectives="makespan,flow_time", buffers="blocking")
    assert general == ms.read(shops[0], objectives=["makespan", "flow_time"], buffers="blocking")
    assert general.shop.rules == {Rule.PERMUTATION, Rule.BLOCKING}


def test_flow_shops_are_pinned_and_cover_every_rule():
    shops = [ms.generate("flow-shop/7x3", seed, rules=[rule]) for seed, rule in enumerate(RULES)]
    most = [rule for rule in RULES if rule not in ("permutation", "no-wait")]
    assert digest([*shops, ms.generate("flow-shop/7x3", rules=most)]) == "309601ccd60939dc"
    wider = [ms.generate("flow-shop/7x3", rules=[rule]) for rule in WIDER_RULES]
    wider += [ms.generate("job-shop/5x3", rules=[rule, "transport"]) for rule in ROUTE_RULES]
    assert digest(wider) == "93834898796ed224"
    covered = set().union(*(shop.shop.rules for shop in shops + wider))
    assert set(Rule) - covered == {Rule.DEDICATED, Rule.GROUPS, Rule.PRODUCT_ORDER}


def test_job_shops_have_routes_of_their_own():
    classic = ms.generate("job-shop/6x4")
    routes = [[name for (name,) in job.operations] for job in classic.jobs]
    assert all(sorted(route) == ["M1", "M2", "M3", "M4"] for route in routes)
    assert len(set(map(tuple, routes))) > 3
    flexible = ms.generate("job-shop/6x4", objectives="makespan,workload")
    pairs = [
        pair
        for jobs in zip(classic.jobs, flexible.jobs, strict=True)
        for pair in zip(*(job.operations for job in jobs), strict=True)
    ]
    assert all(fixed.items() <= choices.items() for fixed, choices in pairs)
    assert {len(choices) for _, choices in pairs} == {1, 2, 3}
    assert ms.generate("taillard/ta001", factories=3).shop.factories == 3


@pytest.mark.parametrize("family", ["flow-shop", "job-shop"])
def test_deadlines_leave_a_schedule_under_any_mix_of_rules(family):
    rng, drawn = random.Random(family), 0
    for seed in range(80):
        rules = [*rng.sample([*RULES, *WIDER_RULES, *ROUTE_RULES], 4), "deadlines"]
        try:
            instance = ms.generate(f"{family}/5x3", seed, rules=rules)
        except ms.InputError as error:
            assert re.search("is for|exclude each other|permutation needs", str(error))
            continue
        shop, rank, drawn = instance.shop, np.arange(5), drawn + 1
        order = np.broadcast_to(rank[:, None], shop.shape)
        schedule = earliest(instance, order, *map(shop.table, spread(shop, rank)))
        assert shop.time(schedule.end[0].max()) <= instance.jobs[0].deadline
    assert drawn > 20


def test_any_mix_of_rules_has_them_all():
    alone = {rule: ms.generate("flow-shop/7x3", rules=rule).shop.rules for rule in RULES}
    rng = random.Random(1)
    for seed in range(150):
        rules = rng.sample([rule for rule in RULES if rule not in ("permutation", "no-wait")], 5)
        name = f"flow-shop/{rng.randint(4, 9)}x{rng.randint(2, 4)}"
        shop = ms.generate(name, seed, rules=rules)
        assert shop.shop.rules >= set().union(*map(alone.get, rules)), (name, seed, rules)
        assert shop == ms.generate(name, seed, rules=rules[::-1])


@pytest.mark.parametrize(("name", "second"), [("5x3", "tardiness"), ("4x1", "energy")])
def test_flow_shops_have_trade_offs(name, second):
    options = {"objectives": ["makespan", second], "rules": ["permutation"] * (second != "energy")}
    shops = [ms.generate(f"flow-shop/{name}", seed, **options) for seed in range(8)]
    fronts = [shop_front(shop.to_dict() | {"objectives": shop.objectives}) for shop in shops]
    assert sum(len(front) > 1 for front in fronts) >= 6
