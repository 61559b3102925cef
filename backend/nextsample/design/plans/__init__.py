"""Designs made before the measurement."""

from nextsample.design.plans.planner import make_plan, plan
from nextsample.design.plans.shapes import Plan, PlanRequest

__all__ = ["Plan", "PlanRequest", "make_plan", "plan"]
