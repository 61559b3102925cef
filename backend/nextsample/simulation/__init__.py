"""Simulated instruments, and seeded campaigns that score ways of choosing times against the physical limit."""

from nextsample.simulation.campaign import Campaign, Simulation

__all__ = ["Campaign", "Simulation"]
