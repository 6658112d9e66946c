"""Grids, specifications, screening and optimisation."""
