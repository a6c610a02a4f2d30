"""Heuristic fronts on compiled kernels."""
