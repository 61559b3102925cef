"""What a signal is: the catalogue, typed formulae and priors."""

from nextsample.models.build import build_model, defined_at
from nextsample.models.model import Model
from nextsample.models.presets import Catalogue, describe_models

__all__ = ["Catalogue", "Model", "build_model", "defined_at", "describe_models"]
