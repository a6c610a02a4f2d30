"""The keys of job shops, factories, speeds, energy, deadlines and buffers, and their faults."""

import re

import pytest

import milp_sched as ms
from milp_sched.shop.rules import Rule


def line(stage=(), job=(), **keys):
    stages = [{"machines": [{"power": 2, "idle_power": 1}]}, dict(stage)]
    jobs = [{"times": [2, 3], **dict(job)}, {"times": [1, 1]}, {"times": [2, 2]}]
    return {"problem": "flow-shop", "stages": stages, "jobs": jobs, **keys}


def routed(job=(), **keys):
    jobs = [{"operations": [{"M1": 2, "M2": 3}, {"M2": 1}], **dict(job)}]
    return {"problem": "job-shop", "machines": 2, "jobs": jobs, **keys}


def machines(*keys):
    return {"machines": list(keys)}


def speeds(*values):
    return [{"speed": value} for value in values]


SETUPS = [[0, 1, 1]] * 3
ENERGY = ["makespan", "energy"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (routed({"operations": [{"M3": 1}]}), "jobs[0].operations[0]: unknown machine 'M3'"),
        (routed({"operations": [{}]}), "jobs[0].operations[0]: must not be empty"),
        (routed({"operations": [{"M1": 0}]}), "must be greater than 0"),
        (routed({"operations": []}), "jobs[0].operations: is missing"),
        (routed({"times": [1]}), "jobs[0].times: is for a flow-shop"),
        (routed({"powers": [1]}), "jobs[0].powers: has 1 entries but needs 2"),
        (routed({"powers": [{"M9": 1}, 1]}), "jobs[0].powers[0]: unknown machine"),
        (routed(transport=[[0, 1]]), "transport: has 1 entries but needs 2"),
        (routed(permutation=True), "unknown key 'permutation'"),
        (routed(**machines({"name": "M2"}, {})), "'M2' is already given"),
        (routed(initial_setups=[1], buffers="blocking"), "anticipatory: must be true"),
        (line(job={"operations": [{"M1": 1}]}), "jobs[0].operations: is for a job-shop"),
        (line(job={"powers": [[1, 2], 1]}), "jobs[0].powers[0]: has 2 entries but needs 1"),
        (line(job={"deadline": 1.0001}), "jobs[0].deadline: 1.0001 has more than three decimals"),
        (line(objectives=["energy_cost"]), "tariff: is missing"),
        (line(tariff=[[1, 2]]), "tariff[0]: must be from time 0"),
        (line(tariff=[[0, 2], [0, 3]]), "tariff[1]: must begin after the one before"),
        (line(tariff=[[0, -1]]), "must be at least 0"),
        (line(speeds=speeds(1, 1.0)), "speeds[1].speed: 1 is already given"),
        (line(speeds=speeds(0)), "must be greater than 0"),
        (line(speeds=speeds(1.0001, 1.0003, 1.0007)), "would divide the time step by more than"),
        (line({"buffer": 1}, buffers="blocking"), "stages[1].buffer: cannot be given"),
        (line({"buffer": 1, "setups": SETUPS}), "anticipatory: must be true"),
        (line(machines({"factory": 3}), factories=2), "must be at most the number of factories"),
        (line(machines({"factory": 1}) | {"shared": True}), "since the stage is shared"),
        (line(machines({}, {"factory": 1}), factories=2, permutation=True), "in each factory"),
        (line(factories=1001), "at most 1,000, over all factories"),
        (
            routed({"operations": [{"M1": 1}, {"M2": 1}]}, factories=2)
            | machines({"factory": 1}, {"factory": 2}),
            "jobs[0]: no factory can do all its operations",
        ),
        (
            routed(factories=2, **machines({"factory": 1}, {"factory": 2}))
            | {"jobs": [{"operations": [{"M1": 1}]}, {"operations": [{"M2": 1}], "parts": ["J1"]}]},
            "jobs[1]: no factory can do it together with all its parts",
        ),
        (
            line(machines({"speeds": speeds(2)}), speed_per="job"),
            "jobs[0]: its operations share no speed",
        ),
        (
            line(machines({"restart_energy": 1}), objectives=["energy", "energy_cost"])
            | {"tariff": [[0, 1]]},
            "keep only one of the two",
        ),
    ],
)
def test_each_fault_is_named_with_its_place(data, message):
    with pytest.raises(ms.InputError, match=re.escape(message)):
        ms.from_dict(data)


@pytest.mark.parametrize(
    ("data", "step"),
    [
        (line(speeds=speeds(1.2, 1, 0.8)), "1/12"),
        (line(speeds=speeds(1 / 3, 2)), "0.5"),
        (line(job={"deadline": 9.5}, speeds=speeds(3)), "1/30"),
        (line(tariff=[[0, 0.12345], [2.25, 1]]), "0.01"),
        (line(machines({"restart_energy": 0.12345, "restart_time": 0.5})), "0.1"),
    ],
)
def test_the_time_step_counts_every_time_and_the_speeds(data, step):
    assert ms.from_dict(data).shop.step_in_words == step


@pytest.mark.parametrize(
    ("data", "rules"),
    [
        (line({"buffer": 3, "shared": True}, {"powers": [1, 1]}, idle="between"), set()),
        (line({"buffer": 0}), {Rule.BLOCKING}),
        (line({"buffer": 1}), {Rule.FINITE_BUFFERS}),
        (line(objectives=ENERGY, idle="factory"), set()),
        (
            line({"shared": True}, objectives=ENERGY, idle="factory"),
            {Rule.IDLE_FACTORY, Rule.SHARED},
        ),
        (line(factories=2, permutation=True), {Rule.FACTORIES, Rule.PERMUTATION}),
        (line(speeds=speeds(1, 2)), {Rule.SPEEDS}),
        (line(machines({"restart_energy": 1}), objectives=ENERGY), set()),
    ],
)
def test_only_data_with_an_effect_makes_a_rule(data, rules):
    assert ms.from_dict(data).shop.rules == rules


def test_every_new_key_changes_the_fingerprint_and_survives_json():
    def drawing(**keys):
        return machines({"power": 1, "idle_power": 1, **keys}) | {"setups": SETUPS}

    changes = [
        *({}, {"factories": 2}, {"factories": 3}, {"idle": "last"}, {"idle": "between"}),
        *({"speeds": speeds(1, 2)}, {"speeds": speeds(1, 2), "speed_per": "job"}),
        {"speeds": [{"speed": 1}, {"speed": 2, "power_factor": 3}]},
        *({"job": {"deadline": 9}}, {"job": {"deadline": 8}}, {"job": {"powers": [1, 5]}}),
        *({"stage": {"buffer": 1}}, {"stage": {"shared": True}, "factories": 2}),
        *({"stage": drawing()}, {"stage": drawing(setup_power=2)}),
        *({"stage": drawing(restart_energy=2, restart_time=time)} for time in (0, 1)),
        *({"tariff": [[0, 1], [time, 2]], "objectives": ["energy_cost"]} for time in (3, 4)),
    ]
    shops = [line(**{"objectives": ENERGY} | change) for change in changes]
    shops += [routed(), routed(transport=[[0, 1], [0, 0]]), routed(transport=[[1, 1], [1, 1]])]
    instances = list(map(ms.from_dict, shops))
    assert (
        len({instance.fingerprint for instance in instances}) == len(set(instances)) == len(shops)
    )
    for instance in instances:
        assert ms.from_dict(instance.to_dict()).fingerprint == instance.fingerprint


def test_a_job_shop_is_made_from_the_public_classes():
    jobs = [ms.Job(name="a", operations=[{"Lathe": 4, "M2": 6}, {"Lathe": 3}], deadline=20)]
    shop = ms.JobShop(machines=[ms.Machine(name="Lathe"), ms.Machine()], jobs=jobs)
    assert shop.shop.modes.duration.tolist() == [4, 6, 3]
