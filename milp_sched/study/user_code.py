"""The user's files that a function or a program runs, found by reading them and not by running.

They are the modules that it imports, anywhere in its code, and the scripts and programs that it
names, and then in turn what those import and name. Installed libraries are not among them.

A run saved before release 0.3.0 is kept unless one of those files is newer than it.
"""

import dis
import hashlib
import os
import re
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import all_suffixes
from importlib.util import find_spec
from pathlib import Path
from types import CodeType

from milp_sched.errors import InputError

Versions = tuple[tuple[Path, str], ...]
"""Files, each with its digest."""

_SCRIPTS = {".sh", ".bash", ".bat", ".cmd", ".ps1", ".m", ".r", ".jl", ".js", ".pl", ".rb", ".lua"}
_CODE = {*_SCRIPTS, ".py", ".exe", ".jar", ".class", ".so", ".dll", ".dylib", ".c", ".cpp", ".h"}
_WORD = re.compile(r"[\w.][\w./\\-]{0,200}")
_RUN_MODULE = re.compile(r"(?<!\S)-m\s+([\w.]+)")
_COMPUTED_IMPORTS = {"import_module", "__import__"}


def versions(files: Iterable[Path]) -> Versions:
    return tuple((file, digest(file)) for file in sorted(files))


def digest(path: Path) -> str:
    try:
        facts = path.stat()
        return _hashed(path, facts.st_ino, facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


@cache
def _hashed(path: Path, *stamp: int) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_installed(path: Path) -> bool:
    in_library = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return in_library or path.is_relative_to(os.path.realpath(sysconfig.get_path("stdlib")))


class UserCode:
    """Gathers `files`. `home` is the folder in which the code runs."""

    def __init__(self, home: Path, package: str = "") -> None:
        self.files: set[Path] = set()
        self._home = home
        self._package = package
        """The user's own package, which counts even if it is installed."""
        self._folders = [home]

    def add_file(self, path: Path) -> None:
        if (path := path.resolve()) in self.files:
            return
        self.files.add(path)
        # A file that cannot be read or compiled fails in the run, with a better message.
        with suppress(OSError, SyntaxError, ValueError), open(path, "rb") as file:
            interpreter = file.readline(200) if file.read(2) == b"#!" else b""
            if path.suffix == ".py" or b"python" in interpreter:
                self.add_code(compile(path.read_bytes(), path, "exec"), path.parent)
            elif interpreter or path.suffix.lower() in _SCRIPTS:
                self.add_script(path.read_text("utf-8", "replace"), path.parent, path.suffix)

    def add_code(self, code: CodeType, folder: Path) -> None:
        """Compiled Python from a file in `folder`, with all functions inside it."""
        if folder not in self._folders and not (folder / "__init__.py").exists():
            self._folders.append(folder)
        texts = list(_texts(code.co_consts))
        if {"sys", "path"} <= set(code.co_names):  # it may add a folder nearby to `sys.path`
            bases = (self._home, folder, folder.parent)
            nearby = {base / text for base in bases for text in ("", *texts)}
            self._folders += filter(os.path.isdir, nearby - {*self._folders})
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                for name in ("", *(names.argval or ())):  # `from a import b` may be a module a.b
                    self.add_module(f"{step.argval}.{name}", folder, level.argval)
        for text in (*texts, " ".join(texts)):
            self.add_script(text, folder)
        if _COMPUTED_IMPORTS.intersection(code.co_names):  # it could be any module nearby
            for text in texts:
                self.add_module(text, folder)
            for path in (*folder.glob("*.py"), *folder.glob("[!.]*/*.py")):
                self.add_file(path)
        for inner in code.co_consts:
            if isinstance(inner, CodeType):
                self.add_code(inner, folder)

    def add_script(self, text: str, folder: Path, suffix: str = "") -> None:
        """The code that this text names. MATLAB and others leave out their own `suffix`."""
        for module in _RUN_MODULE.findall(text):
            self.add_module(f"{module}.__main__", self._home)
        words = {text, *_WORD.findall(text)}
        # A path may be absolute, or begin with a variable for the script's own folder.
        words |= {form for w in words if "/" in w for form in (f"/{w}", w.partition("/")[2])}
        for name in words | {word + suffix for word in words}:
            for path in {folder / name, self._home / name}:
                if _is_code(path):
                    self.add_file(path)

    def add_module(self, name: str, folder: Path, level: int = 0) -> None:
        """With the packages above it. `level` counts the dots of a relative import."""
        parts = [part for part in name.split(".") if part]
        if level:
            places = [[folder, *folder.parents][min(level - 1, len(folder.parents))]]
        elif not parts or not all(part.isidentifier() for part in parts):
            return
        else:
            places = self._places(parts[0], folder)
        for part in parts:
            for place in places:
                for stem in (place / part, place / part / "__init__"):
                    for file in (Path(f"{stem}{suffix}") for suffix in all_suffixes()):
                        if os.path.isfile(file):
                            self.add_file(file)
            places = [place / part for place in places if os.path.isdir(place / part)]

    def _places(self, name: str, folder: Path) -> list[Path]:
        """The folders from which a module or package of the user may be imported."""
        if name == "milp_sched":
            return []
        places = [*self._folders]
        try:
            spec = find_spec(name)
        except (ImportError, ValueError):
            return places
        if spec is not None:
            for location in spec.submodule_search_locations or [spec.origin or ""]:
                path = Path(location).resolve()
                if os.path.exists(location) and (name == self._package or not is_installed(path)):
                    places.append(path.parent)
        return places


def _texts(constants: Iterable[object]) -> Iterator[str]:
    for constant in constants:
        if isinstance(constant, str):
            yield constant
        elif isinstance(constant, tuple):
            yield from _texts(constant)


def _is_code(path: Path) -> bool:
    """Other files may be logs that every run changes."""
    if not os.path.isfile(path) or is_installed(path) or str(path).startswith(("/usr/", "/bin/")):
        return False
    return path.suffix.lower() in _CODE or (not path.suffix and os.access(path, os.X_OK))
