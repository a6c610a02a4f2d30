"""Time and memory of every indicator on large fronts, beside moocore's IGD, IGD+ and ε."""

import argparse
import time
import tracemalloc

import moocore
import numpy as np

import milp_sched as ms

PEERS = {"igd": moocore.igd, "igd_plus": moocore.igd_plus, "epsilon": moocore.epsilon_additive}


def fronts(size: int, shape: str) -> tuple[np.ndarray, np.ndarray]:
    """A reference and a candidate. From the centre of an arc, all its points are nearly as far."""
    rng = np.random.default_rng(1)
    t, u = np.sort(rng.random((2, size)))
    if shape == "near":
        return 1e6 * np.c_[t, (1 - t) ** 2], 1e6 * np.c_[u, (1 - u) ** 2] + 100
    arc = 1 - np.c_[np.cos(t * np.pi / 2), np.sin(t * np.pi / 2)]
    return 1e6 * arc, 1e6 + np.c_[u, -u]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="10,000 points, not 100,000")
    size = 10_000 if parser.parse_args().quick else 100_000
    ms.compare([(1, 2)], [(2, 3)])
    for shape in ("near", "arc"):
        reference, candidate = fronts(size, shape)
        began = time.perf_counter()
        row = ms.compare(reference, candidate).iloc[0]
        ours = time.perf_counter() - began
        tracemalloc.start()
        ms.compare(reference, candidate)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        began = time.perf_counter()
        theirs = {name: peer(candidate, reference) for name, peer in PEERS.items()}
        peers = time.perf_counter() - began
        np.testing.assert_allclose(row[list(theirs)], list(theirs.values()), rtol=1e-9)
        print(
            f"{shape}, {size:,} points: all indicators {ours:.2f} s and {peak / 1e6:.0f} MB; "
            f"moocore's three {peers:.2f} s, with the same values"
        )


if __name__ == "__main__":
    main()
