"""Atomic writing, with one clear error for a path that cannot be written."""

import os
import secrets
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from milp_sched.errors import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def _scratch(path: PathLike) -> Iterator[tuple[Path, Path]]:
    """A new empty file with the same suffix, and the target that it lies beside."""
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{secrets.token_hex(6)}.tmp{target.suffix}")
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: cannot be written: it is not an ordinary file")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"{path}: cannot be written: it is read-only")
        if not target.parent.is_dir():
            raise InputError(f"{path}: cannot be written: there is no folder {Path(path).parent}")
        scratch.touch(exist_ok=False)
        yield scratch, target
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def suffix_among(path: PathLike, suffixes: Collection[str]) -> str:
    """The ending of `path` in lower case, which must be one of these."""
    if (suffix := Path(path).suffix.lower()) not in suffixes:
        raise InputError(f"{path}: the name must end in one of {', '.join(suffixes)}")
    return suffix


def require_writable(path: PathLike) -> None:
    """Fail now, and not after a long run, if `path` cannot be written."""
    with _scratch(path):
        pass


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A scratch file to write to, which takes the place of `path` only if all goes well."""
    with _scratch(path) as (scratch, target):
        yield scratch
        with open(scratch, "rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")
