"""The one form in which any problem is read from tables and written to them."""

from dataclasses import dataclass, field
from typing import Any

Data = dict[str, Any]


@dataclass
class ShopTable:
    rows: list[Data]
    """For each job or part, its values by their roles, and its `times` or `operations`."""
    stages: list[Data]
    """As in the JSON of a flow-shop. In `tafsp`, each of the machines side by side is one.

    All the machines of a job shop form one.
    """
    settings: Data
    labels: dict[str, str] = field(default_factory=dict)
    """What the user calls the column of each role."""

    @property
    def is_job_shop(self) -> bool:
        return "operations" in self.rows[0]

    def families(self) -> list[str]:
        """What has setups between it: the setup families, the groups, or else the jobs."""
        for role in ("family", "group"):
            if role in self.rows[0]:
                used = dict.fromkeys(row[role] for row in self.rows)
                return list(self.settings.get("families") or used)
        return [row.get("job", f"J{j}") for j, row in enumerate(self.rows, 1)]


def listed_machines(stage: Data) -> list[Data]:
    """Empty if the stage gives only their number."""
    return [] if isinstance(stage["machines"], int) else list(stage["machines"])


def machine_count(stage: Data) -> int:
    return len(listed_machines(stage)) or int(stage["machines"])
