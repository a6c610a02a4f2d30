"""A kernel is never run stale, and a damaged cache never fails a run."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import case, run_cli

import milp_sched as ms
from milp_sched.runtime import kernel_cache
from milp_sched.runtime.compiling import Kernels

# A package of the same name, which has the real cache and three small files of its own.
FILES = {
    "limits.py": "STEP = 1\n",
    "records.py": "from typing import NamedTuple\nfrom milp_sched.limits import STEP as SHIFT\n"
    "class Pair(NamedTuple):\n    low: int\n    high: int\n",
    "kernels.py": "from milp_sched.runtime.jit import kernel\nfrom milp_sched import records\n"
    "@kernel\ndef span(pair):\n    return pair.high - pair.low + records.SHIFT\n",
    "__init__.py": "",
}
RUN = """
from milp_sched.kernels import span
from milp_sched.records import Pair
print(span(Pair(low=2, high=7)), len(span.stats.cache_hits))
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "milp_sched"
    (folder / "runtime").mkdir(parents=True)
    own = {
        f"runtime/{name}": Path(kernel_cache.__file__).with_name(name).read_text(encoding="utf-8")
        for name in ("__init__.py", "jit.py", "kernel_cache.py", "lowering.py", "pipeline.py")
    }
    for name, text in (FILES | own).items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def run(package):
    """The kernel's answer, and whether it came from the cache."""
    command = [sys.executable, "-B", "-c", RUN]
    done = subprocess.run(command, cwd=package.parent, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return tuple(map(int, done.stdout.split()))


def test_a_change_in_any_file_that_a_kernel_depends_on_is_noticed(package, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    assert [run(package), run(package)] == [(6, 0), (6, 1)]
    reordered = FILES["records.py"].replace("low: int\n    high", "high: int\n    low")
    (package / "records.py").write_text(reordered)
    assert run(package) == (6, 0)
    (package / "limits.py").write_text("STEP = 5\n")
    assert run(package) == (10, 0)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_entry_is_built_again(package, monkeypatch, suffix):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    run(package)
    (entry,) = package.glob(f"__pycache__/*.{suffix}")
    data = bytearray(entry.read_bytes())
    data[len(data) // 2] ^= 0xFF
    entry.write_bytes(data[: 30 if suffix == "nbi" else None])
    assert [run(package), run(package)] == [(6, 0), (6, 1)]


def test_after_compile_there_is_nothing_left_to_compile(capsys):
    ms.compile_kernels()
    assert run_cli(capsys, "compile") == (0, "", "every kernel is compiled already\n")


def test_a_result_says_what_it_had_to_do_without(monkeypatch):
    def never_ready(kernels, instance, clock):
        clock.sleep(60)

    monkeypatch.setattr(Kernels, "are_cached", lambda kernels, instance: False)
    monkeypatch.setattr(Kernels, "compile_apart", never_ready)
    front = ms.exact_front(case("tafsp-6-long"))
    assert (front.status, front.solver) == ("complete", "cpsat")
    assert sorted(note.split(",")[0] for note in front.notes) == [
        "ran without its warm start",
        "ran without the engine dp",
    ]


def test_asking_whether_kernels_are_cached_compiles_none(tmp_path):
    """Else a first run would compile in its own process, which no time limit can stop."""
    script = """
from milp_sched import from_dict
from milp_sched.engines import CHECKS, compiled_engines
from milp_sched.heuristics.kernels import KERNELS

for kernels in (*KERNELS, *(e.kernels for e in compiled_engines() + compiled_engines(CHECKS))):
    assert not any(kernels.are_cached(from_dict(s)) for s in kernels.samples), kernels.name
"""
    empty = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-P", "-c", script], env=empty, check=True)
    assert not list(tmp_path.rglob("*.nbc"))


def test_a_users_generated_function_still_compiles():
    import numba

    import milp_sched.runtime.jit  # noqa: F401 (it listens to every compilation)

    scope = {}
    exec("def f(x): return x + 1", scope)
    assert numba.njit(scope["f"])(1) == 2
