"""Run by each Python that a test starts. Collecting garbage would take a third of its time."""

import atexit
import gc

gc.set_threshold(100_000)
atexit.register(gc.freeze)
