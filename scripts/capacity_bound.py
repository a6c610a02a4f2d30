"""A test of a published makespan of a hybrid flow shop, by Lagrangian relaxation.

Each unit of time on each stage has a price. A schedule within the makespan pays at most the price
of all capacity, and each job at least its cheapest way through. If those sum to more, none exists.
"""

import numpy as np
from numba import njit


@njit
def refutes(times: np.ndarray, machines: np.ndarray, makespan: int, rounds: int = 400) -> bool:
    """True proves that no schedule is so short. False proves nothing."""
    stages = len(machines)
    prices, paid = np.ones((stages, makespan)), np.zeros((stages, makespan + 1))
    least, starts = np.zeros((stages + 1, makespan + 1)), np.zeros(paid.shape, np.int64)
    excess = np.zeros(prices.shape)  # of the use over the capacity, smoothed over the rounds
    for number in range(rounds):
        used, demand, capacity = np.zeros(prices.shape), 0.0, 0.0
        for s in range(stages):
            paid[s, 1:] = prices[s].cumsum()
            capacity += machines[s] * paid[s, -1]
        for job in times:
            for s in range(stages):
                best, start = np.inf, 0
                for end in range(makespan + 1):
                    begin = end - job[s]
                    if begin >= 0 and least[s, begin] + paid[s, end] - paid[s, begin] < best:
                        best, start = least[s, begin] + paid[s, end] - paid[s, begin], begin
                    least[s + 1, end], starts[s, end] = best, start
            demand, start = demand + least[-1, -1], makespan
            for s in range(stages - 1, -1, -1):
                start = starts[s, start]
                used[s, start : start + job[s]] += 1 / machines[s]
        if demand > capacity * (1 + 1e-6):
            return True
        excess += 0.1 * (used - 1 - excess)
        prices = np.maximum(prices + 0.01 ** (number / rounds) * excess, 0)
        prices /= prices.mean()
    return False


def least_unrefuted(times: np.ndarray, machines: np.ndarray, low: int, high: int) -> int:
    """`low`, or a greater makespan up to `high` such that no schedule is shorter."""
    trial = low
    while low < high:
        low, high = (trial + 1, high) if refutes(times, machines, trial) else (low, trial)
        trial = (low + high) // 2
    return low
