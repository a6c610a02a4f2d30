"""The instances that ship with the package."""

from pathlib import Path

_DATA = Path(__file__).parent.parent / "data"


def bundled_files() -> dict[str, Path]:
    """Each name with its file: an instance, or a result that holds one."""
    return {path.stem: path for path in sorted(_DATA.glob("*/*.json"))}
