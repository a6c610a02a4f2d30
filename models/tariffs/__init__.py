"""A time-indexed model of parallel machines under a tariff, in which equal things are counted.

counts.py finds the equal jobs and machines, and turns counts into a schedule. milp.py is the model.
"""
