"""The formulations. Nothing here solves."""
