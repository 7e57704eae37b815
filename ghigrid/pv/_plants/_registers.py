"""The public registers that are known by their columns."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from ghigrid._tables import plain_name


class Register(NamedTuple):
    name: str
    signatures: tuple[tuple[str, ...], ...]  # it has all the columns of one of these
    columns: Mapping[str, tuple[str, ...]]  # its own spellings, tried before the usual ones
    unit: str = "MW"
    unused: tuple[str, ...] = ()  # columns that would matter, but cannot be used
    states_side: bool = True  # whether it says that a capacity is AC or DC


EIA = Register(
    "EIA-860",
    (("Generator ID", "Nameplate Capacity (MW)"),),
    {
        "capacity": ("DC Net Capacity (MW)",),
        "capacity_ac": ("Nameplate Capacity (MW)",),
        "fuel": ("Energy Source 1", "Energy Source Code"),
        "commissioned": ("Operating Year", "Planned Operation Year", "Current Year"),
        "decommissioned": ("Retirement Year", "Planned Retirement Year"),
    },
    unused=("Bifacial?",),
)
# EIA answers each of these with Y or N. The first Y counts.
EIA_MOUNTS = {
    "Single-Axis Tracking?": "single-axis",
    "Dual-Axis Tracking?": "dual-axis",
    "East West Fixed Tilt?": "fixed east-west",
    "Fixed Tilt?": "fixed",
}
GEM = Register(
    "Global Energy Monitor's tracker",
    (("GEM phase ID",), ("GEM location ID",), ("Project Name", "Phase Name", "Capacity (MW)")),
    {"name": ("Project Name", "Plant / Project name"), "fuel": ("Type",)},
)
_REGISTERS = (
    EIA,
    GEM,
    Register(
        "powerplantmatching",
        (("Fueltype", "Technology", "Set", "Capacity"), ("Fueltype", "projectID", "Capacity")),
        {"commissioned": ("DateIn", "YearCommissioned"), "decommissioned": ("DateOut",)},
        states_side=False,
    ),
    Register(
        "WRI's Global Power Plant Database",
        (("gppd_idnr",), ("country_long", "capacity_mw", "primary_fuel")),
        {"fuel": ("primary_fuel", "fuel1")},
        states_side=False,
    ),
    Register(
        "USPVDB",
        (("p_cap_ac", "ylat", "xlong"), ("p_cap_dc", "ylat", "xlong")),
        {
            "name": ("p_name",),
            "lat": ("ylat",),
            "lon": ("xlong",),
            "capacity": ("p_cap_dc",),
            "capacity_ac": ("p_cap_ac",),
            "technology": ("p_tech_pri",),
            "tracking": ("p_axis",),
            "mounting": ("p_sys_type",),
            "tilt": ("p_tilt",),
            "azimuth": ("p_azimuth",),
            "commissioned": ("p_year",),
        },
    ),
    # The web export, and then the names of the full export and of open-mastr.
    Register(
        "the Marktstammdatenregister",
        (("Bruttoleistung der Einheit",), ("Bruttoleistung", "Nettonennleistung")),
        {
            "name": ("Anzeige-Name der Einheit", "NameStromerzeugungseinheit", "EinheitName"),
            "lat": ("Koordinate: Breitengrad",),
            "lon": ("Koordinate: Längengrad",),
            "capacity": ("Bruttoleistung der Einheit", "Bruttoleistung"),
            "capacity_ac": ("Nettonennleistung der Einheit", "Nettonennleistung"),
            "status": ("Betriebs-Status", "EinheitBetriebsstatus"),
            "mounting": ("Lage der Einheit", "Art der Solaranlage", "ArtDerSolaranlage", "Lage"),
            "azimuth": ("Hauptausrichtung der Solar-Module", "Hauptausrichtung"),
            "tilt": ("Hauptneigungswinkel der Solar-Module", "HauptausrichtungNeigungswinkel"),
            "commissioned": ("Inbetriebnahmedatum der Einheit",),
            "decommissioned": ("Datum der endgültigen Stilllegung", "DatumEndgueltigeStilllegung"),
        },
        unit="kW",
        unused=("Nebenausrichtung", "Leistungsbegrenzung"),
    ),
    Register(
        "Open Power System Data",
        (
            ("electrical_capacity", "energy_source_level_2"),
            ("electrical_capacity", "energy_source"),
        ),
        {
            "name": ("site_name", "project_name"),
            "capacity": ("electrical_capacity",),
            "fuel": ("energy_source_level_2",),
            "mounting": ("solar_mounting_type",),
            "decommissioned": ("decommissioning_date", "disconnection_date"),
        },
        states_side=False,
    ),
)


def recognise(table: pd.DataFrame) -> Register | None:
    have = set(map(plain_name, table.columns))
    for register in _REGISTERS:
        if any(set(map(plain_name, signature)) <= have for signature in register.signatures):
            return register
    return None
