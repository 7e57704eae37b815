"""The model that ships with the package."""

from importlib import resources

from ghigrid._model._model import Model, load


def demo_model() -> Model:
    """Twenty Dutch stations. It holds parameters only, learnt from KNMI's data (CC BY 4.0)."""
    with resources.as_file(resources.files(__package__) / "demo_model.nc") as path:
        return load(path)
