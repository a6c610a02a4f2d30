"""One module for each command; each defines a function of its own name."""
