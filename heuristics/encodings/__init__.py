"""Each problem's encoding, as its paper defines it."""

from collections.abc import Callable

from milp_sched.heuristics.encodings.base import Encoding
from milp_sched.heuristics.encodings.keys import RandomKeys
from milp_sched.heuristics.encodings.permutations import (
    FirstStageOrder,
    JobOrder,
    ProductsThenParts,
)
from milp_sched.heuristics.settings import Decoding
from milp_sched.problems.instance import Instance

ENCODINGS: dict[str, Callable[[Instance, Decoding], Encoding]] = {
    "tafsp": JobOrder,
    "hfs-assembly": ProductsThenParts,
    "hfs-sdst": FirstStageOrder,
    "hfs-group": RandomKeys,
}


def encoding_of(instance: Instance, decoding: Decoding) -> Encoding:
    return ENCODINGS[instance.problem](instance, decoding)
