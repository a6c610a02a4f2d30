"""Whether a file may be overwritten, and the name to keep it under if not.

A file may go if it holds no proof, and looks as we write the kind of file that takes its place.
What is not recognised may be someone's work.

A table that was typed, or saved in Excel, counts as another kind. The same proof is kept only once.
"""

import filecmp
import hashlib
import json
import re
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from milp_sched.io.digests import digest, is_unchanged

_OPENING = 2**20
_HEADER = rb"(\xef\xbb\xbf)?(Job|Group|Product)[,\t][^\r\n]*"
_REST_OF_LINE = rb"[^\r\n]*\n"  # a table that Excel has saved has \r\n
_KINDS = {
    "instance": rb'\{\n "problem": ',
    "schedule": _HEADER + rb"Stage,Machine,(Setup from,Setup,)?Start,End" + _REST_OF_LINE,
    "table of jobs": _HEADER
    + rb"(\d machines?\)[^\r\n]*Due date|Earliness weight.Tardiness weight|Problem.Objectives)"
    + _REST_OF_LINE,
    "model": rb"[\\*] [^\n]*; one time step is",
    "page": rb"<!DOCTYPE html>.{,200}Content-Security-Policy\" content=\"default-src 'none'",
    "picture": rb"(\x89PNG|<\?xml).{,1000}Matplotlib",
}


def reason_to_keep(old: Path, new: Path) -> str | None:
    """Why `old` must not be lost when `new` takes its place, or None."""
    if not old.stat().st_size or filecmp.cmp(old, new, shallow=False):
        return None
    if proofs := _proofs(old):
        with suppress(KeyError, TypeError, ValueError):  # it is damaged
            if _has_gone_further(_result(new), proofs):
                return None
        return "held proofs"
    kind = _kind(old)
    if (kind and kind == _kind(new)) or (not kind and _is_companion(old)):
        return None
    return "held something else"


def name_of_copy(old: Path) -> Path:
    """It is named for what it holds, so that the same work is kept only once."""
    label = _label(old)
    for k in count(1):
        ending = label if k == 1 else f"{label}-{k}"
        copy = old.with_name(f"{old.stem[:50]}.kept-{ending}{old.suffix}")
        if not copy.exists() or (copy.is_file() and _label(copy) == label):
            break
    return copy


def _label(path: Path) -> str:
    if (proofs := _proofs(path)) and is_unchanged(proofs):
        keys = ["instance", "names", "senses", "points", "status", "verified_by"]
        if proofs.get("status") != "complete":
            keys += ["lower", "search"]
        return digest([proofs.get(key) for key in keys])[:8]
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:8]


def _opening(path: Path) -> bytes:
    with open(path, "rb") as file:
        return file.read(_OPENING)


def _kind(path: Path) -> str | None:
    if result := _result(path):
        return str(result["format"])
    opening = _opening(path)
    if opening.startswith(b"PK"):
        return _kind_of_workbook(path)
    if opening.startswith(b"%PDF"):
        return "picture" if b"/Producer (Matplotlib" in path.read_bytes() else None
    return next((k for k, start in _KINDS.items() if re.match(start, opening, re.DOTALL)), None)


def _kind_of_workbook(path: Path) -> str | None:
    """The name of its first sheet, if it is ours and no spreadsheet program has saved it since."""
    with suppress(BadZipFile, KeyError), ZipFile(path) as archive:
        about = archive.read("docProps/core.xml")
        first = re.search(rb'<sheet [^>]*name="(\w+)"', archive.read("xl/workbook.xml"))
        if first and b">milp-sched<" in about and b"lastModifiedBy" not in about:
            return first[1].decode()
    return None


def _is_companion(path: Path) -> bool:
    """Whether it is a file such as `shop.setups.csv`, which our own `shop.csv` names."""
    jobs = path.parent / (Path(path.stem).stem + path.suffix)
    if not jobs.is_file() or _kind(jobs) != "table of jobs":
        return False
    return path.name.encode(errors="replace") in _opening(jobs) and b"\r" not in _opening(path)


def _result(path: Path) -> dict[str, Any] | None:
    if not _opening(path).startswith(b"{"):
        return None
    with suppress(ValueError, RecursionError):
        record: dict[str, Any] = json.loads(path.read_bytes())
        if record.get("format") in ("milp-sched result", "milp-sched model result"):
            return record
    return None


def _proofs(path: Path) -> dict[str, Any] | None:
    """The result in the file, if it claims anything: a bound is a proof too."""
    record = _result(path) or {}
    claims = record.get("lower") or record.get("search") or record.get("status") == "complete"
    return record if claims or '"proven": true' in json.dumps(record.get("points")) else None


def _has_gone_further(new: dict[str, Any] | None, old: dict[str, Any]) -> bool:
    """Whether `old` is an unfinished proof, and `new` no worse in time spent, points or bounds."""
    if not new or not new["points"] or old.get("status") != "partial" or not is_unchanged(old):
        return False
    if any(new[key] != old.get(key) for key in ("format", "instance")) or not old.get("lower"):
        return False
    if new["seconds"] < old.get("seconds", 0):
        return False
    *names, _ = new["points"][0]
    found, found_before = ([[p[name] for name in names] for p in r["points"]] for r in (new, old))
    lower = found if new["status"] == "complete" else new["lower"]
    return bool(lower) and _covers(found, found_before) and _covers(old["lower"], lower)


def _covers(better: Any, worse: Any) -> bool:
    """Whether each of the `worse` points is weakly dominated by one of the `better`."""
    import numpy as np

    from milp_sched.fronts.dominance import weakly_dominated

    return not worse or bool(weakly_dominated(np.array(worse), np.array(better)).all())
