"""Exact fronts: drivers, solver adapters and bounds."""
