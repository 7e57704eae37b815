"""The models, each a list of stages."""

from typing import NamedTuple

from ghigrid._core.errors import InputError
from ghigrid._core.site_kernels import Schema
from ghigrid._core.stages import Stage
from ghigrid._model._linked_sites import LinkedSites
from ghigrid.bounds._door import Bounds, Order
from ghigrid.copulas._door import DayFactor, MarkovTree
from ghigrid.marginals._door import Marginals


class Design(NamedTuple):
    name: str
    model: str
    copula: str
    stages: tuple[Stage, ...]

    @property
    def schema(self) -> Schema:
        return {name: output for stage in self.stages for name, output in stage.schema().items()}


def design(model: str, copula: str | None, harmonics: Order = 2) -> Design:
    bounds = Bounds(harmonics)
    if model in ("c1", "c2"):
        tree = MarkovTree(copula or "gumbel", link_days=model == "c2")
        stages = bounds, Marginals("beta"), tree, LinkedSites(slow_band=False)
        return Design(f"{model}-{tree.family}", model, tree.family, stages)
    if model != "default":
        raise InputError(f"There is no model {model!r}. Choose one of default, c1, c2.")
    if copula is not None:
        raise InputError(
            "The default model takes its copula from the data. Leave out the copula, or choose "
            "the model c1 or c2."
        )
    return Design(
        model,
        model,
        "factor",
        (bounds, Marginals("smooth"), DayFactor(), LinkedSites(slow_band=True)),
    )
