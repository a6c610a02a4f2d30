"""The encodings of the genetic algorithms: each paper's own, and two for all other shops.

- `tafsp`: an order of the jobs, which every machine follows.
- `hfs-assembly`: an order of the products, and of each one's parts. A part takes the first free
  machine. Later stages take parts as they arrive, and products are assembled in order.
- `hfs-sdst`: an order of the jobs at stage 1. A job takes the machine that finishes it first.
  Later, `rule` picks the waiting job that arrived first (`fifo`), has the most work left
  (`at-rpt`), or has the least slack (`sl`).
- `hfs-group`: random keys give each group's machine and all orders at stage 1. Later stages take
  groups and jobs as they arrive, on the machine that can start first.
- `job_list`: as `hfs-sdst` with `fifo`. Under `permutation`, blocking, no-wait or precedence, all
  stages follow one order, with predecessors first. `operation_list` takes the remaining shops.

Jobs that arrive together keep their previous order, and a tie between machines goes to the first.

With optimal timing, a chromosome has a curve of its least cost at every makespan. The archive keeps
the whole curve, and selection uses one of its ends at random. A shop without curves gets one
timing, which may not be the best. Where that is the default, a job list has one more number, the
largest, and only the jobs after this *mark* wait.
"""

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
