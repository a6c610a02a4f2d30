"""Draw the README's two pictures."""

import argparse
from pathlib import Path

import milp_sched as ms
from milp_sched.report.figures import save_figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    default = Path(__file__).parent.parent / "docs" / "images"
    parser.add_argument("folder", nargs="?", type=Path, default=default)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)

    instance = ms.generate("tafsp/15x5", seed=3)
    fronts = {
        "exact front": ms.exact_front(instance),
        "NSGA-II, 40 generations": ms.heuristic_front(instance, "nsga2", seed=1, generations=40),
    }
    save_figure(ms.plot_front(fronts).figure, folder / "front.svg")
    save_figure(
        ms.plot_gantt(ms.exact_front(ms.read("example-sdst"))[0]).figure, folder / "gantt.svg"
    )


if __name__ == "__main__":
    main()
