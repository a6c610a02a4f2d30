"""Instances from and to files."""

from pathlib import Path

from milp_sched.errors import InputError, located
from milp_sched.io.bundled import bundled_files
from milp_sched.io.files import PathLike
from milp_sched.io.json_files import read_json, write_json
from milp_sched.io.results import FORMAT
from milp_sched.problems import Instance, from_dict


def read(source: PathLike) -> Instance:
    """The instance in a file or in a saved result, or the bundled instance of that name."""
    path = Path(source)
    with located(source):
        if not path.is_file():
            if str(source) not in bundled_files():
                raise InputError("no such file or bundled instance; see `milp-sched instances`")
            path = bundled_files()[str(source)]
        data = read_json(path)
        if isinstance(data, dict) and data.get("format") == FORMAT:
            data = data.get("instance")
        return from_dict(data)


def write(instance: Instance, path: PathLike) -> None:
    """Save an instance as JSON."""
    write_json(path, instance.to_dict())
