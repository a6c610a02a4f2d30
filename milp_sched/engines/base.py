"""The one interface of the exact engines, and all that they do besides searching."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from milp_sched.engines.cores import Cores
from milp_sched.errors import InputError
from milp_sched.fronts.front import Round, versions
from milp_sched.problems import Instance, from_dict
from milp_sched.proof.drivers.epsilon import WholeFront
from milp_sched.proof.drivers.methods import Driver
from milp_sched.proof.oracle import Oracle
from milp_sched.proof.state import Proof, new_ledger
from milp_sched.runtime.clock import cores
from milp_sched.shop.dispatch import first_schedule
from milp_sched.shop.schedule import Schedule
from milp_sched.shop.scope import Scope
from milp_sched.shop.timing import timings

if TYPE_CHECKING:
    from milp_sched.runtime.compiling import Kernels

Saved = TypeVar("Saved")
RECORD_VERSION = 1


class RemoteWorkers(Protocol):
    """What a task needs of a cluster. `remote` has the one on Dask."""

    lost: bool

    @property
    def workers(self) -> int: ...
    def run(self, piece: Callable[["Task"], Any], task: "Task") -> Any: ...
    def oracles(self, make: Callable[[], Oracle], task: "Task") -> list[Oracle]: ...
    def close(self) -> None: ...


@dataclass(frozen=True, kw_only=True)
class Task(Proof):
    """What every engine is handed."""

    instance: Instance
    driver: Driver = field(default_factory=WholeFront)
    threads: int = 1
    cores: Cores = field(default_factory=lambda: Cores(cores()))
    """Those of the whole run, of which this work may use as many as `threads`."""
    memory: int = 4 * 2**30
    """The bytes that an engine's own tables may take."""
    cluster: RemoteWorkers | None = None
    """Where the pieces of a proof run, if not on this machine's threads."""
    records: dict[str, Any] = field(default_factory=dict)
    """By engine, what it needs to resume its search, as JSON. These are saved with the result."""
    cache: dict[Any, Any] = field(default_factory=dict)
    """What the pieces of one search keep for each other within a process, such as tables."""

    @property
    def wants_whole_front(self) -> bool:
        return self.driver.status == "complete"

    def offer(self, schedules: Iterable[Schedule]) -> bool:
        """Enter the best timings of these schedules' orders, and say whether any was news."""
        return self.ledger.offer(timing for s in schedules for timing in timings(s))

    def seed(self) -> None:
        """Enter a schedule that takes no search, if that meets the deadlines."""
        self.offer(filter(None, [first_schedule(self.instance)]))

    def save(self, engine: str, record: dict[str, Any] | None) -> None:
        """Replace the engine's record, or drop it. The ledger must hold all that it rests on."""
        if record is None:
            self.records.pop(engine, None)
        else:
            self.records[engine] = {"version": RECORD_VERSION, **record}

    def resume(self, engine: str, read: Callable[[dict[str, Any]], Saved]) -> Saved | None:
        """What `read` makes of the engine's record. It raises ValueError if it cannot use that."""
        if engine not in self.records:
            return None
        try:
            record = dict(self.records[engine])
            if record.pop("version", None) == RECORD_VERSION:
                return read(record)
        except (InputError, TypeError, ValueError):
            pass
        self.note(f"the saved search of {engine} could not be used, so it began again")
        return None


class Engine(ABC):
    """Nothing calls `prepare` or `solve` with an instance for which `refusal` gives a reason."""

    name: str
    scope: Scope
    libraries: tuple[str, ...] = ()
    whole_front_only = False
    """If not, it poses the queries of the task's driver."""
    in_pieces = False
    """Whether it splits its proof into pieces, which a cluster can run."""
    covers: str | None = None
    """For a check: what it has shown and what it has taken on trust, for the notes of a result."""

    @property
    def title(self) -> str:
        return f"the solver {self.name}"

    @property
    def versions(self) -> Mapping[str, str]:
        return versions(*self.libraries)

    def refusal(self, instance: Instance) -> str | None:
        """Why it does not take the instance: the rest of a sentence that begins with `title`."""
        return self.scope.refusal(instance.shop) or self.limit(instance.shop)

    def limit(self, shop: Any) -> str | None:
        """The same, for a shop within its scope that has the wrong size or shape.

        The shop is a Grid unless the scope admits routes.
        """
        return None

    def prepare(self, task: Task) -> None:  # noqa: B027 (few engines need it)
        """Build what must be built before any thread starts."""

    @abstractmethod
    def solve(self, task: Task) -> bool:
        """Write to the ledger until it is complete, the clock expires, or no more can be done.

        Returns whether the driver finished.
        """


class CompiledEngine(Engine):
    """An engine of Numba kernels, which proves the whole front in one search.

    A subclass gives `name`, `scope`, `samples` and `search`. When it runs is up to `auto`.
    """

    samples: Sequence[dict[str, Any]]
    """Tiny instances, as JSON. Kernels are compiled by rehearsing on these."""
    libraries: tuple[str, ...] = ("numba",)
    whole_front_only = True
    traces_its_steps = False
    """If not, its whole search is one round of the trace."""

    @abstractmethod
    def search(self, task: Task) -> None:
        """Offer schedules and claim bounds. The kernels are compiled, and the ledger is seeded."""

    def sample_for(self, instance: Instance) -> int:
        """Which of the samples needs the same kernels as this instance."""
        return 0

    def rehearse(self, task: Task) -> None:
        """Call every kernel on a sample. Override it if the search would end too soon for that."""
        self.search(task)

    def rehearse_last(self, task: Task) -> None:
        """Only the end of `rehearse`. Override it if a second core would gain seconds by that."""

    def load_kernels(self, instance: Instance) -> None:
        _rehearse_once(type(self), self.sample_for(instance))

    @property
    def kernels(self) -> "Kernels":
        from milp_sched.runtime.compiling import Kernels

        kind = type(self)
        has_last = kind.rehearse_last is not CompiledEngine.rehearse_last
        last = partial(_load_last, kind) if has_last else None
        return Kernels(self.name, partial(_load_kernels, kind), self.samples, last)

    def wait_for_kernels(self, task: Task) -> bool:
        from milp_sched.runtime.compiling import not_compiled

        if not (ready := self.kernels.wait_for(task.instance, task.clock)):
            task.note(not_compiled(f"the engine {self.name}"))
        return ready

    def solve(self, task: Task) -> bool:
        if not task.done and self.wait_for_kernels(task):
            self.run(task)
        return task.ledger.complete

    def run(self, task: Task) -> None:
        """Seed the ledger, search, and enter that in the trace."""
        began = task.clock.elapsed
        task.seed()
        self.search(replace(task, cache={}))
        if not self.traces_its_steps:
            answer = "optimal" if task.ledger.complete else "stopped"
            seconds = task.clock.elapsed - began
            task.trace.append(Round(self.name, "both", None, None, answer, None, None, seconds))


def _load_kernels(kind: type[CompiledEngine], instance: Instance) -> None:
    """It takes the class, which can be pickled for the process that compiles."""
    kind().load_kernels(instance)


def _load_last(kind: type[CompiledEngine], instance: Instance) -> None:
    engine = kind()
    engine.rehearse_last(_sample_task(engine, engine.sample_for(instance)))


@cache
def _rehearse_once(kind: type[CompiledEngine], sample: int) -> None:
    engine = kind()
    engine.rehearse(_sample_task(engine, sample))


def _sample_task(engine: CompiledEngine, sample: int) -> Task:
    instance = from_dict(engine.samples[sample])
    task = Task(instance=instance, ledger=new_ledger(instance.shop.objectives))
    task.seed()
    return task
