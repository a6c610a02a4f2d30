"""A seed gives a GA the front that it gave in the last release, so that runs can be repeated."""

import numpy as np
import pytest

import milp_sched as ms


@pytest.mark.parametrize(
    ("name", "algorithm", "settings", "released"),
    [
        ("tafsp/15x5", "n-wbga", {}, [(93, 576), (99, 309), (101, 297)]),
        ("n-wbga/S4", "trga", {"optimal_timing": True}, [(906, 1864), (946, 1003), (1010, 899)]),
        ("boga/M3", "boga", {"rule": "sl"}, [(1699, 6959), (1712, 6840), (1731, 6816)]),
        ("boga/M3", "spea2", {}, [(1685, 7717), (1692, 7666), (1694, 7573)]),
        ("group/medium-LL", "moga", {}, [(1998, 36524), (2025, 35545), (2081, 35463)]),
    ],
)
def test_a_seeded_front_is_as_released(name, algorithm, settings, released):
    instance = ms.generate(name)
    front = ms.heuristic_front(instance, algorithm, evaluations=1000, max_points=3, **settings)
    assert np.array([p.objectives for p in front]) == pytest.approx(np.array(released), abs=1e-3)
