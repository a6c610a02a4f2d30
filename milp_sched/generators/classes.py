"""The instance classes: a name, and the arguments of its recipe.

Users may replace the arguments that have no leading underscore. In a group class such as
`small-LH`, the letters say whether the numbers of stages and of groups are low or high.
"""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

from milp_sched.generators import recipes, taillard

RECIPES: dict[str, Callable[..., recipes.Data]] = {
    "tafsp": recipes.tafsp,
    "n-wbga": recipes.n_wbga,
    "trga": recipes.trga,
    "boga": recipes.boga,
    "group": recipes.group,
}

# For each size: products, parts of each, and the larger number of machines.
_N_WBGA = {
    "S": [(5, 2, 2), (10, 3, 3)],
    "M": [(25, 5, 4), (50, 7, 5)],
    "L": [(100, 10, 6), (150, 12, 7)],
}
_TRGA = {"HS": (10, 15), "HM": (25, 50), "HL": (100, 200)}
_BOGA = {"S": (15, 5), "M": (25, 10), "L": (40, 20)}
_TAU_AND_RANGE = [(20, 20), (20, 80), (50, 50), (80, 20), (80, 80)]
# For each size: low and high stages, low and high (groups, jobs of each), and the most machines.
_GROUP = {
    "small": ((3, 4), ((4, 3), (5, 3)), 2),
    "medium": ((5, 6), ((7, 7), (8, 8)), 3),
    "large": ((7, 8), ((11, 10), (12, 12)), 4),
}
_GROUP_LEVELS = {
    "small": [(75, 25), (100, 50), (150, 75), (200, 100), (300, 150)],
    "medium": [(75, 25), (200, 75), (300, 100), (400, 200), (450, 250)],
    "large": [(75, 25), (150, 100), (300, 150), (400, 200), (500, 250)],
}


def _classes() -> Iterator[tuple[str, dict[str, Any]]]:
    for jobs, m in product((5, 8, 10, 12, 15), (2, 3, 4, 5)):
        yield f"tafsp/{jobs}x{m}", {"jobs": jobs, "machines": m}
    for size, shapes in _N_WBGA.items():
        cells = product(shapes, [(0, 1), (1, 0), (0, 0)])
        for k, ((products, parts, m), (a, b)) in enumerate(cells, 1):
            sizes = {"products": products, "parts": parts, "machines": (m - a, m - b)}
            yield f"n-wbga/{size}{k}", sizes
    for size, counts in _TRGA.items():
        numerals = ("I", "II", "III", "IV", "V", "VI")
        for numeral, (products, m) in zip(numerals, product(counts, (2, 3, 4)), strict=True):
            yield f"trga/{size}-{numeral}", {"products": products, "machines": m}
    for size, (jobs, stages) in _BOGA.items():
        for k, (tau, spread) in enumerate(_TAU_AND_RANGE, 1):
            yield f"boga/{size}{k}", {"jobs": jobs, "stages": stages, "_tau": tau, "_range": spread}
    for size, (lengths, widths, m) in _GROUP.items():
        fixed = {"machines": m, "objective": "tardiness", "_levels": _GROUP_LEVELS[size]}
        levels = zip(("LL", "LH", "HL", "HH"), product(lengths, widths), strict=True)
        for level, (stages, (groups, jobs)) in levels:
            shape = {"groups": groups, "jobs": jobs, "stages": stages}
            yield f"group/{size}-{level}", {**shape, **fixed}
    for jobs, stages in product((6, 8, 10, 20, 50), (2, 3, 5)):
        yield f"flow-shop/{jobs}x{stages}", {"jobs": jobs, "stages": stages}
    for jobs, machines in ((4, 3), (6, 6), (10, 5), (10, 10), (20, 10)):
        yield f"job-shop/{jobs}x{machines}", {"jobs": jobs, "machines": machines}
    for name in taillard.INSTANCES:
        yield name, {}


CLASSES = dict(_classes())
