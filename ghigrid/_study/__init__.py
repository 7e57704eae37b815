"""A regional PV study, from a model and a fleet to a report."""

from ghigrid._study._demo import CREDIT, demo
from ghigrid._study._run import FILES, Study, study, targets
