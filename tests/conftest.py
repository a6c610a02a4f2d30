"""A run survives a failing engine, which would hide a bug. So here every such failure counts."""

import gc
import logging
import math
import os
import signal
import traceback
from pathlib import Path

import pytest

from milp_sched.runtime import progress
from milp_sched.runtime.threads import failures


def pytest_configure():
    folders = [str(Path(__file__).with_name("startup")), os.environ.get("PYTHONPATH")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, folders))


def pytest_collection_finish():
    """Spare the garbage collector the many objects of the libraries."""
    gc.freeze()
    gc.set_threshold(100_000)


@pytest.fixture(autouse=True)
def ctrl_c_raises():
    """A shell ignores it in a background job, and PyJobShop's solver leaves it fatal."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def no_engine_fails(request):
    records = []
    handler = logging.Handler()
    handler.emit = records.append
    failures.setLevel(logging.DEBUG)
    failures.propagate = False
    failures.addHandler(handler)
    yield
    failures.removeHandler(handler)
    if records and not request.node.get_closest_marker("injects_failure"):
        pytest.fail(
            "an engine failed:\n" + "".join(traceback.format_exception(*records[0].exc_info))
        )


@pytest.fixture(autouse=True)
def no_run_is_long(monkeypatch):
    """On a slow machine, a command would otherwise keep its result in the current folder."""
    monkeypatch.setattr(progress, "LONG_RUN", math.inf)
