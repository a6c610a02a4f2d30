"""The instances and reference fronts that ship with the package."""

from pathlib import Path
from typing import TYPE_CHECKING

from milp_sched.io.json_files import read_json

if TYPE_CHECKING:
    import pandas as pd

_DATA = Path(__file__).parent.parent / "data"


def bundled_files() -> dict[str, Path]:
    """Each name with its file: an instance, or a result that holds one."""
    paths = [*_DATA.glob("examples/*.json"), *_DATA.glob("library/*.json")]
    return {path.stem: path for path in sorted(paths)}


def files_by_fingerprint() -> dict[str, Path]:
    """The same for results that hold only the fingerprint of their instance."""
    return {path.stem: path for path in sorted(_DATA.glob("published/*.json"))}


def bundled(*, published: bool = False) -> "pd.DataFrame":
    """List the instances that come with the package, which `read` takes by name.

    Those with `points` have a proven front, which `load` takes by the same name. With `published`,
    it lists instead the fronts of published instances that are not ours to ship. `reference_front`
    finds each of those from your own copy of the instance.
    """
    import pandas as pd

    rows = []
    for name, path in (files_by_fingerprint() if published else bundled_files()).items():
        record = read_json(path)
        instance = record.get("instance", record)
        unit = next(key for key in ("jobs", "products", "groups") if key in instance)
        points = len(record["points"]) if "points" in record else None
        size = f"{instance[unit] if published else len(instance[unit])} {unit}"
        engines = record.get("solver"), record.get("verified_by")
        rows.append((name, instance["problem"], size, points, *engines))
    columns = ["name", "problem", "size", "points", "solver", "verified_by"]
    return pd.DataFrame(rows, columns=columns, dtype=object)
