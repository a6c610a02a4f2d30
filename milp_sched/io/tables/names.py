"""Finding the name that a cell means."""

from collections.abc import Callable, Hashable, Iterable

from milp_sched.io.tables.cells import Cell, readings, to_text, trim


def matcher(names: Iterable[str]) -> Callable[[Cell], str | None]:
    """The name itself, or the only one that differs in case, spaces or a number's spelling."""
    exact = set(names)
    alike: dict[Hashable, str | None] = {}
    for name in exact:
        alike[_loose(name)] = None if _loose(name) in alike else name

    def match(cell: Cell) -> str | None:
        spellings = (to_text(cell), str(cell))
        found = next((text for text in spellings if text in exact), None)
        return found or alike.get(_loose(spellings[0]))

    return match


def _loose(name: str) -> Hashable:
    number = readings(name)[0]
    return "".join(trim(name).casefold().split()) if number is None else number
