"""Random numbers inside kernels."""

import numpy as np
from numpy.typing import NDArray

from milp_sched.heuristics.decoders.data import INNER, signed
from milp_sched.runtime.jit import kernel

State = NDArray[np.uint64]


@kernel(**INNER)
def uniform(state: State) -> float:
    """A draw from [0, 1) by Knuth's 64-bit linear congruence, several times faster than NumPy's."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return signed(state[0] >> np.uint64(11)) * 2.0**-53


@kernel(**INNER)
def below(state: State, limit: int) -> int:
    return int(uniform(state) * limit)
