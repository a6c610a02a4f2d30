"""Measure proofs in pieces: their reach, a second core, and a Dask cluster on this machine.

    python scripts/bench_pieces.py reach                   `auto` on the boga/S classes at 12 jobs
    python scripts/bench_pieces.py reach --jobs 15         the same at the paper's own size
    python scripts/bench_pieces.py cores [INSTANCE ...]    one core against two
    python scripts/bench_pieces.py cluster INSTANCE ...    two workers, of which one is killed

An instance is CLASS:SEED, or CLASS:SEED:JOBS:STAGES. `cores` and `cluster` fail if two runs prove
different fronts.
"""

import argparse
import os
import resource
import signal
import sys
import threading
from concurrent.futures import ProcessPoolExecutor
from statistics import median
from typing import Any

import milp_sched as ms

ON_TWO_CORES = (
    *("n-wbga/M1:77", "tafsp/60x3:211", "boga/S1:211:12:5", "boga/S2:77:14:5", "boga/S3:211:15:5"),
    *("boga/S3:77:11:3", "boga/S4:211:12:5", "boga/S4:77:12:5", "boga/S5:77:15:5"),
)


def instance_of(text: str) -> ms.Instance:
    name, seed, *sizes = text.split(":")
    return ms.generate(
        name, int(seed), **dict(zip(["jobs", "stages"], map(int, sizes), strict=False))
    )


def prove(text: str, cores: int, **options: Any) -> tuple[ms.Front, float]:
    """The front, and the peak of memory in GB."""
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
    ms.compile_kernels()  # so that loading them is not timed
    front = ms.exact_front(instance_of(text), **options)
    return front, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def apart(text: str, cores: int, options: argparse.Namespace) -> tuple[ms.Front, float]:
    """In a process of its own, which cannot use more than so many cores."""
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        return pool.submit(
            prove, text, cores, solver=options.solver, time_limit=options.limit
        ).result()


def require_same(text: str, *fronts: ms.Front) -> None:
    if any(front.status != "complete" for front in fronts):
        sys.exit(f"{text}: a run did not finish: {[front.notes for front in fronts]}")
    if len({tuple(point.objectives for point in front) for front in fronts}) > 1:
        sys.exit(f"{text}: the runs proved different fronts")


def reach(options: argparse.Namespace) -> None:
    drawn = [f"boga/S{k}:{seed}:{options.jobs}:5" for seed in options.seeds for k in range(1, 6)]
    for text in options.instances or drawn:
        front, peak = apart(text, 2, options)
        shares = [
            f"{(bound or 0) / best if best else 1:.3f}" for best, bound in front.ends.values()
        ]
        cells = [
            text,
            front.instance.shop.machines.tolist(),
            front.solver,
            front.status,
            len(front),
        ]
        print(*cells, *shares, f"{front.seconds:.1f} s", f"{peak:.1f} GB", sep=" | ", flush=True)


def cores(options: argparse.Namespace) -> None:
    for text in options.instances or ON_TWO_CORES:
        fronts = [apart(text, count, options)[0] for count in [1, 2] * options.runs]
        require_same(text, *fronts)
        seconds = [round(front.seconds, 1) for front in fronts]
        one, two = median(seconds[::2]), median(seconds[1::2])
        times = f"{one:.1f} s | {two:.1f} s | {one / two:.2f} | all runs in turn: {seconds}"
        print(text, fronts[-1].solver, times, sep=" | ", flush=True)


def cluster(options: argparse.Namespace) -> None:
    from distributed import LocalCluster

    for text in options.instances:
        local, _ = apart(text, 2, options)
        quiet = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": None}
        shape = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": 0}
        with LocalCluster(host="127.0.0.1", silence_logs=50, **shape, **quiet) as dask:
            victim, killed = dask.workers[0].pid, threading.Event()

            def kill(pid: int = victim, killed: threading.Event = killed) -> None:
                os.kill(pid, signal.SIGKILL)
                killed.set()

            timer = threading.Timer(0.75 * local.seconds, kill)
            timer.start()
            there, _ = prove(
                text,
                2,
                solver=options.solver,
                time_limit=options.limit,
                scheduler=dask.scheduler_address,
            )
            timer.cancel()
        require_same(text, local, there)
        fate = "a worker was killed" if killed.is_set() else "it ended before the kill"
        times = f"threads {local.seconds:.1f} s | cluster {there.seconds:.1f} s"
        print(text, there.solver, f"{len(there)} points", times, fate, sep=" | ", flush=True)


def main() -> None:
    parts = {part.__name__: part for part in (reach, cores, cluster)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("instances", nargs="*")
    parser.add_argument("--solver", default="auto")
    parser.add_argument("--jobs", type=int, default=12)
    parser.add_argument("--seeds", type=int, nargs="+", default=[77])
    parser.add_argument("--runs", type=int, default=1, help="for `cores`, which takes the median")
    parser.add_argument("--limit", type=float, default=300, help="seconds a run")
    options = parser.parse_args()
    if options.part == "cluster" and not options.instances:
        parser.error("cluster needs an instance")
    ms.compile_kernels()
    parts[options.part](options)


if __name__ == "__main__":
    main()
