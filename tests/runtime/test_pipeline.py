"""Our shortcuts in Numba's compiler change no result, and leave other functions alone."""

import gc
import sys

import numba
import numpy as np
import pytest
from numba.core import codegen, lowering, typed_passes

from milp_sched.runtime.jit import inner, kernel


@pytest.fixture(autouse=True)
def empty_cache(monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def shuffle(cube, strided, flags, small, i, j):
    first = cube[i, j, -1]
    for k in range(-2, 2):
        cube[k, np.uint8(j % 3), np.int32(i)] += strided[j, k] + flags[k]
        flags[k] = cube[i, k, j] & 1
        small[np.uint64(k + 2)] = cube[k, j][i] / 2
        i = (i + 1) % 4
    return first + small[-1]


def test_indexing_is_that_of_numpy():
    compiled, rng = kernel(_nrt=False)(shuffle), np.random.default_rng(0)
    for i, j in rng.integers(-3, 3, size=(40, 2)):
        cube, wide = rng.integers(99, size=(4, 3, 5)), rng.integers(99, size=(3, 8))
        ours, numpys = (
            [cube.copy(), wide[:, ::2], cube[:, 0, 0] > 50, np.zeros(4, np.int16)] for _ in range(2)
        )
        assert compiled(*ours, i, j) == shuffle(*numpys, i, j)
        assert all(map(np.array_equal, ours, numpys))


def checked(value):
    print(value)
    if value < 0:
        raise ValueError("negative")
    return value + 1


def test_a_callee_prints_and_raises_whether_it_is_new_or_cached(capsys, monkeypatch):
    for hits in (0, 1):
        monkeypatch.setitem(globals(), "callee", callee := inner(checked))
        caller = kernel(twice_and_one if hits else twice)
        assert (caller(4), len(callee.stats.cache_hits)) == (10 + hits, hits)
        assert capsys.readouterr().out == "4\n"
        with pytest.raises(ValueError, match="negative"):
            caller(-1)
        capsys.readouterr()


callee = None


def twice(value):
    return 2 * callee(value)


def twice_and_one(value):
    return 2 * callee(value) + 1


def tail(values):
    return values.ravel()[1:]


def test_references_are_still_counted():
    compiled, values = kernel(tail), np.arange(4.0)
    compiled(values)
    before = sys.getrefcount(values)
    view = compiled(values)
    assert (view.tolist(), sys.getrefcount(values)) == ([1, 2, 3], before + 1)
    del view
    assert sys.getrefcount(values) == before


def test_a_users_function_is_compiled_as_ever_even_after_a_failure():
    with pytest.raises(numba.TypingError):
        kernel(tail)(None)
    theirs = numba.njit(lambda x: x + 1)
    assert theirs(1) == 2 and gc.isenabled()
    assert type(theirs.overloads[theirs.signatures[0]].library) is codegen.JITCodeLibrary
    assert typed_passes.NativeLowering().lowering_class is lowering.Lower
