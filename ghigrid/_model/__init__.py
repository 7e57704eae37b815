"""The stages joined into a model that can be fitted, stored and simulated."""

from ghigrid._model._fit import fit
from ghigrid._model._model import Model, load

__all__ = ["Model", "fit", "load"]
