"""The recursion over subsets: exact for `tafsp`, and a relaxation to tighten for `hfs-assembly`."""

from collections.abc import Callable

from milp_sched.exact.recursion import tafsp
from milp_sched.exact.task import Task

ENGINES: dict[str, Callable[[Task], None]] = {"tafsp": tafsp.solve}
