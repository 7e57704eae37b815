"""The demo: a study of a made-up fleet on the embedded model, with files to go on from."""

import os
from importlib.resources import files
from pathlib import Path

import ghigrid
from ghigrid._core.errors import InputError
from ghigrid._files.atomic import atomic_path
from ghigrid._model import demo_model
from ghigrid._study._limits import targets
from ghigrid._study._report import poster
from ghigrid._study._result import Study
from ghigrid._study._run import study

CREDIT = "The fleet is made up. The model was fitted to observations by KNMI (CC BY 4.0)."
_YEARS, _SCENARIOS, _LOAD = 200, 3, 100.0
_FILES = {
    "report.html": "the report: open it in a browser",
    "overview.png": "the study in one picture",
    "summary.csv": "each region's figures",
    "regional.nc": f"each region's hourly output in {_YEARS} years",
    "scenarios.nc": f"{_SCENARIOS} simulated years of GHI at the model's sites",
    "model.nc": "the model",
    "plants.csv": "the fleet",
    "ABOUT.txt": "what these files are, and how to go on",
}
_TITLE = "Written by ghigrid demo."
_NEXT = f"ghigrid study model.nc plants.csv --realizations {_YEARS} --load {_LOAD:g}"


def demo(folder: str | os.PathLike[str], *, progress: bool) -> tuple[Study, dict[Path, str]]:
    """The study, and what each file that it wrote holds."""
    paths = dict(zip(_FILES, targets(folder, tuple(_FILES)), strict=True))
    fleet = (files(__package__) / "data" / "plants.csv").read_bytes()
    _spare_users_files(paths, fleet)
    paths["ABOUT.txt"].parent.mkdir(parents=True, exist_ok=True)
    listing = [f"{name:14}{what}" for name, what in _FILES.items()]
    about = [_TITLE, CREDIT, "", *listing, "", "To repeat the study, in this folder:", _NEXT, ""]
    for name, content in (("ABOUT.txt", "\n".join(about).encode()), ("plants.csv", fleet)):
        with atomic_path(paths[name]) as temporary:
            temporary.write_bytes(content)
    model = demo_model()
    model.save(paths["model.nc"])
    result = study(model, paths["plants.csv"], realizations=_YEARS, load=_LOAD, progress=progress)
    result._setting = result._setting._replace(
        note=f"{CREDIT} The load, {_LOAD:g} MW, is made up too."
    )
    result.power.attrs["title"] += ", for a made-up fleet"
    result.save(folder, progress=progress)
    scenarios = model.simulate("2030", "2030", realizations=_SCENARIOS)
    ghigrid.write(scenarios, paths["scenarios.nc"])
    figure = poster(result._answers, result.plants, result._setting)
    figure.suptitle(CREDIT, fontsize=10)
    with atomic_path(paths["overview.png"]) as temporary:
        figure.savefig(temporary, format="png", dpi=130)
    return result, {paths[name]: what for name, what in _FILES.items()}


def _spare_users_files(paths: dict[str, Path], fleet: bytes) -> None:
    """The demo replaces only its own files, and not a fleet that somebody has since edited."""
    about, plants = paths["ABOUT.txt"], paths["plants.csv"]
    ours = about.exists() and about.read_bytes().startswith(_TITLE.encode())
    foreign = [path for path in paths.values() if path.exists() and not ours]
    if plants.exists() and plants.read_bytes() != fleet:
        foreign.append(plants)
    if foreign:
        raise InputError(
            f"The demo would replace your {foreign[0]}. Choose another folder with -o."
        )
