"""Instances as tables with a row for each job, and their setups."""
