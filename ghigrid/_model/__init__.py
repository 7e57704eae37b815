"""The stages joined into a model that can be fitted, stored and simulated."""

from ghigrid._model._demo import demo_model
from ghigrid._model._fit import fit
from ghigrid._model._model import Model, load, offers, reach
from ghigrid._model._model_file import is_model_file
