"""What every engine is handed."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from milp_sched.clock import Clock
from milp_sched.exact.ledger import Ledger
from milp_sched.front import Round
from milp_sched.problems import Instance
from milp_sched.problems.schedule import Schedule
from milp_sched.problems.timing import curve, earliest


@dataclass(frozen=True)
class Task:
    """An engine is a function of a Task. It writes to the ledger as it goes, and returns when
    the ledger is complete, the clock has expired, or it can do no more.
    """

    instance: Instance
    ledger: Ledger
    clock: Clock
    threads: int = 1
    memory: int = 4 * 2**30
    """The bytes that an engine's own tables may take."""
    trace: list[Round] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def done(self) -> bool:
        return self.clock.expired or self.ledger.complete

    def offer(self, schedules: Iterable[Schedule]) -> bool:
        """Enter the best timings of these schedules' orders, and say whether any was news."""
        return self.ledger.offer(
            curve(earliest(self.instance, s.start, s.machine)) for s in schedules
        )
