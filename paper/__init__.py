"""Redraws the figures of Bosch and Plenio (2026) with nextsample. Run `python -m paper` in the repository."""
