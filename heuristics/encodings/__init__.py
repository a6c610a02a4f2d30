"""The encodings of the genetic algorithms: each paper's own, and two for all other shops."""

from collections.abc import Callable

from milp_sched.heuristics.decoders.layout import Kind, Layout, layout_of, needs_operations
from milp_sched.heuristics.encodings.base import Encoding
from milp_sched.heuristics.encodings.job_list import JobList
from milp_sched.heuristics.encodings.keys import RandomKeys
from milp_sched.heuristics.encodings.operation_list import OperationList
from milp_sched.heuristics.encodings.permutations import (
    FirstStageOrder,
    JobOrder,
    ProductsThenParts,
)
from milp_sched.heuristics.settings import Decoding
from milp_sched.shop.instance import Instance

ENCODINGS: dict[Kind, Callable[[Layout, Decoding], Encoding]] = {
    Kind.COMPONENTS: JobOrder,
    Kind.PARTS: ProductsThenParts,
    Kind.JOBS: FirstStageOrder,
    Kind.GROUPS: RandomKeys,
    Kind.GENERAL: JobList,
}


def encoding_of(instance: Instance, decoding: Decoding, who: str = "the decoder") -> Encoding:
    if needs_operations(instance, who):
        return OperationList(instance, decoding)
    layout = layout_of(instance, who)
    return ENCODINGS[layout.kind](layout, decoding)
