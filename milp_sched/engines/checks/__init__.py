"""Engines for `--verify`. They are plain rather than quick, and share no search, bound or
model with the engines whose fronts they confirm. docs/engines.md says what each covers."""
