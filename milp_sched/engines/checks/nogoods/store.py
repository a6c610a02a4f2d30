"""The nogoods learnt so far, by their set of remaining jobs.

A nogood is a refuted state less its slack. It refutes every partial order of the same jobs whose
state is nowhere below it, because the chains of operations behind the argument exist there too.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from milp_sched.runtime.arrays import Ints, Numbers
from milp_sched.runtime.jit import inner
from milp_sched.runtime.lanes import loader, zeros

LANES = 8
load = loader(LANES)

_SET, _BLOCK, _COUNT = range(3)
_MOST_BLOCKS = 16
"""So many of a set's newest are searched. Older ones come from far away, and seldom apply."""


class Store(NamedTuple):
    slots: Ints
    """A hash table of a set, its newest block, and how many nogoods that holds. Block 0 is none."""
    blocks: Numbers
    """[block, row of the state, machine, nogood]"""
    older: Ints
    """[block] the next of the same set. For block 0, the number of blocks in use."""


def new_store(jobs: int, machines: int, memory: int) -> Store:
    blocks = max(2, min(memory // (8 * LANES * machines + 8 + 4 * 24), 4**jobs))
    slots = min(1 << blocks.bit_length() + 1, 2 << jobs)
    return Store(
        np.zeros((slots, 3), np.int64),
        np.zeros((blocks, 2, machines, LANES), np.int32),
        np.zeros(blocks, np.int64),
    )


@inner
def _slot(store: Store, left: int) -> np.int64:
    mask = len(store.slots) - 1
    slot = np.int64(np.uint64(left) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32)) & mask
    while store.slots[slot, _BLOCK] and store.slots[slot, _SET] != left:
        slot = slot + 1 & mask
    return slot


@inner
def recall(store: Store, left: int, state: Ints, slack: Ints) -> bool:
    """Whether a nogood refutes this state. If so, fill `slack`."""
    machines, blocks, slot = state.shape[1], store.blocks, _slot(store, left)
    block, count = store.slots[slot, _BLOCK], store.slots[slot, _COUNT]
    for _ in range(_MOST_BLOCKS):
        if not block:
            break
        hits = (1 << count) - 1
        for row in (1, 0):
            if hits:
                lack = max(load(blocks, (block, row, 0, 0)) - state[row, 0], 0)
                for k in range(1, machines):
                    lack = max(lack, load(blocks, (block, row, k, 0)) - state[row, k])
                hits &= zeros(lack)
        if hits:
            for row in range(2):
                for k in range(machines):
                    slack[row, k] = state[row, k] - blocks[block, row, k, trailing_zeros(hits)]
            return True
        block, count = store.older[block], LANES
    return False


@inner
def learn(store: Store, left: int, state: Ints, slack: Ints) -> None:
    """Keep the nogood of a refuted state, if there is room."""
    slot = store.slots[_slot(store, left)]
    if slot[_BLOCK] == 0 or slot[_COUNT] == LANES:
        block = store.older[0] + 1
        if block == len(store.blocks):
            return
        store.older[0], store.older[block] = block, slot[_BLOCK]
        slot[_SET], slot[_BLOCK], slot[_COUNT] = left, block, 0
    for row in range(2):
        for k in range(state.shape[1]):
            store.blocks[slot[_BLOCK], row, k, slot[_COUNT]] = state[row, k] - slack[row, k]
    slot[_COUNT] += 1
