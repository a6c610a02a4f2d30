"""Candidates against a reference front, in one table."""

from milp_sched.comparison.table import compare

__all__ = ["compare"]
