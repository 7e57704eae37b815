"""A regional PV study, from a model and a fleet to a report."""

from ghigrid._study._run import Study, study

__all__ = ["Study", "study"]
