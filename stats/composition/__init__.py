"""A matrix adjusted to the compositions of two proteins, as BLAST+ does it."""

from .adjustment import OPTIMISED, RESCALED, adjust_matrix
from .model import SCALE, CompositionModel, composition_model

__all__ = ["OPTIMISED", "RESCALED", "SCALE", "CompositionModel", "adjust_matrix", "composition_model"]
