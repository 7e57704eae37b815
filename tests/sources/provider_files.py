"""Providers' text formats around generated values: 12.5 degC, and a wind of 3 m/s."""

import json

import pandas as pd
from sources.samples import series

GHI = series()
HOUR = pd.Timedelta("1h")


def lines(row, ghi=GHI):
    return "".join(row(time, value) + "\n" for time, value in ghi.items())


def finer(minutes, ghi=GHI):
    times = pd.date_range(ghi.index[0], periods=len(ghi) * 60 // minutes, freq=f"{minutes}min")
    return ghi.reindex(times, method="ffill")


CAMS = (
    "# Latitude (positive North, ISO 19115): 52.0000\n"
    "# Longitude (positive East, ISO 19115): 5.0000\n# Time reference: Universal time (UT)\n"
    "# Observation period;TOA;Clear sky GHI;GHI\n"
) + lines(lambda t, v: f"{t:%Y-%m-%dT%H:%M}:00.0/{t + HOUR:%Y-%m-%dT%H:%M}:00.0;0;0;{v}")
NSRDB = (
    "Source,Location ID,Latitude,Longitude,Time Zone,Local Time Zone\nNSRDB,1,52,5,1,3\n"
    "Year,Month,Day,Hour,Minute,GHI,Temperature,Wind Speed\n"
) + lines(lambda t, v: f"{t + HOUR:%Y,%m,%d,%H},30,{v},12.5,3")
KNMI = (
    "# STN  LON(east)  LAT(north)  ALT(m)  NAME\n# 260  5.000  52.000  1.90  De Bilt\n"
    "# STN,YYYYMMDD,   HH,   FH,    T,    Q\n\n"
) + lines(lambda t, v: f"  260,{t:%Y%m%d},{t.hour + 1:5},   30,  125,{v * 0.36:9.4f}")
POWER = (
    "-BEGIN HEADER-\nDates (month/day/year): 05/10/2011 through 05/24/2011 in UTC\n"
    "Location: Latitude  52.0   Longitude 5.0\nALLSKY_SFC_SW_DWN  All Sky Irradiance (Wh/m^2)\n"
    "-END HEADER-\nYEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,T2M,WS50M,WS10M\n"
) + lines(lambda t, v: f"{t:%Y,%m,%d,%H},{v},12.5,5,3")
PVGIS = (
    "Latitude (decimal degrees):\t52.000\nLongitude (decimal degrees):\t5.000\n"
    "Radiation database:\tPVGIS-ERA5\n\nSlope: 0 deg. \ntime,Gb(i),Gd(i),Gr(i),T2m,WS10m,Int\n"
    + lines(lambda t, v: f"{t:%Y%m%d:%H}30,{v / 2},{v / 2},0.0,12.5,3,0.0")
    + "\nGb(i): Beam irradiance (W/m2)\nInt: 1 means reconstructed\n\nPVGIS (c) 2001-2024\n"
)
DWD = "STATIONS_ID;MESS_DATUM;QN_592;FG_LBERG;MESS_DATUM_WOZ;eor\n" + lines(
    lambda t, v: f"   183;{t + HOUR:%Y%m%d%H}:00;  1;{v * 0.36:9.4f};{t:%Y%m%d%H}:00;eor"
)
POWER_FOR_FARMS = POWER.partition("2011,")[0].replace("Wh/m^2", "MJ/hr") + lines(
    lambda t, v: f"{t:%Y,%m,%d,%H},{v * 0.0036},12.5,5,3"
)
OLD_PVGIS = PVGIS.replace("Slope: 0 deg. ", "Slope: 0").replace(
    "time,Gb(i),Gd(i),Gr(i),T2m,WS10m", "Date,Bi,Di,Ri,Tamb,W10"
)
PVGIS_JSON = json.dumps(
    {
        "inputs": {
            "location": {"latitude": 52.0, "longitude": 5.0},
            "mounting_system": {"fixed": {"slope": {"value": 0}}},
        },
        "outputs": {
            "hourly": [
                {"time": f"{t:%Y%m%d:%H}30", "G(i)": v, "T2m": 12.5, "WS10m": 3}
                for t, v in GHI.items()
            ]
        },
    }
)
DWD_10 = "STATIONS_ID;MESS_DATUM;  QN;DS_10;GS_10;LS_10;eor\n" + lines(
    lambda t, v: f"  1766;{t + HOUR / 6:%Y%m%d%H%M};  2;  0.0;{v * 0.06:8.4f};-999;eor", finer(10)
)
INMET = (
    "REGIAO:;CO\nCODIGO (WMO):;A001\nLATITUDE:;52,0\nLONGITUDE:;5,0\nData;Hora UTC;"
    "RADIACAO GLOBAL (Kj/m²);TEMPERATURA DO AR - BULBO SECO, HORARIA (°C);"
    "TEMPERATURA MÁXIMA NA HORA ANT. (AUT) (°C);VENTO, VELOCIDADE HORARIA (m/s);\n"
) + lines(
    lambda t, v: f"{t + HOUR:%Y/%m/%d;%H%M} UTC;{round(v * 3.6, 4) or ''};12.5;14;3;"
).replace(".", ",")
FMI = "Year,m,d,Time,Time zone,Global radiation (W/m2)\n" + lines(
    lambda t, v: f"{t + HOUR:%Y,%m,%d,%H:%M},UTC,{v}"
)
MIDAS = (
    "Conventions,G,BADC-CSV,1\nlocation,G,52.0,5.0\ndata\n"
    "ob_end_time,id,ob_hour_count,glbl_irad_amt\n2011-05-10 23:59:00,5113,24,20000\n"
    + lines(lambda t, v: f"{t + HOUR},5113,1,{v * 3.6}")
    + "end data\n"
)
OPEN_METEO = (
    "latitude,longitude,elevation,utc_offset_seconds,timezone\n52.0,5.0,10,7200,Europe/Berlin\n\n"
    "time,temperature_2m (°C),wind_speed_10m (km/h),shortwave_radiation (W/m²)\n"
) + lines(lambda t, v: f"{t + 3 * HOUR:%Y-%m-%dT%H:%M},12.5,10.8,{v}")
PANGAEA = (
    "/* DATA DESCRIPTION:\nCoverage:\tLATITUDE: 52.000000 * LONGITUDE: 5.000000\n*/\n"
    "Date/Time\tHeight [m]\tSWD [W/m**2]\tSWD std dev [±]\tDIR [W/m**2]\tDIF [W/m**2]\n"
) + lines(lambda t, v: f"{t:%Y-%m-%dT%H:%M}\t2\t{v}\t1\t0\t0")


def epw(ghi=GHI, zone=1, comment="", year=lambda time: time.year):
    head = f"LOCATION,Here,-,NLD,IWEC,1,52.0,5.0,{zone},2\nDESIGN CONDITIONS,0\n" + "A,0\n" * 4
    head += f"COMMENTS 2,{comment}\nDATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31\n"
    return head + lines(
        lambda t, v: (
            f"{year(t)},{t.month},{t.day},{t.hour + 1},0,?9,12.5,{'0,' * 6}{v},"
            f"{'0,' * 7}3{',0' * 13}"
        ),
        ghi.shift(0 if comment else zone, freq="h"),
    )


def surfrad(ghi):
    """One minute after another, stamped at the end, with the longitude counted to the west."""
    return " Alamosa\n   37.70  105.92 2317 m version 1\n" + lines(
        lambda t, v: f" {t:%Y %j %m %d %H %M} 0 90 {v} 0{' 0 0' * 14} 12.5 0 0 0 3 0 0 0 0 0",
        finer(1, ghi).shift(freq="min"),
    )


def bsrn(ghi):
    head = "*U0001\n 21  5 2011  1\n*U0004\n -1 -1 -1\n 13  4\n"
    head += ("X" * 40 + "\n") * 3 + " 142.000 185.000    2 06260\n -1\n*U0100\n"
    return head + lines(
        lambda t, v: (
            f"{t.day:3}{t.hour * 60 + t.minute:6}{v:7.0f}\n"
            + " " * 55
            + (f"{12.5 if t.minute % 10 == 0 else -99.9:9}")
        ),
        finer(1, ghi),
    )


SOLAR_ANYWHERE = (
    '0,Here,NA,1,52.0000,5.0000,2,"Data Version: 3.6 / Type: Timeseries"\n'
    "ObservationTime(LST),Global Horizontal Irradiance (GHI) W/m2,AmbientTemperature (deg C),"
    "WindSpeed (m/s),ObservationTime(GMT),Clear Sky GHI\n"
) + lines(lambda t, v: f"{t + 2 * HOUR:%m/%d/%Y %H:%M},{v},12.5,3,{t + HOUR:%m/%d/%Y %H:%M},1")
SOLRAD = " Here\n   52.00000    5.00000 2 -7  version 1\n" + lines(
    lambda t, v: (
        f"{t.year:5}{t.day_of_year:4}{t.month:3}{t.day:3}{t.hour:3}{t.minute:3}  0.000"
        f"  90.00{v:8.1f} 0{'     0.0 0' * 4}{'     0.000' * 4}"
    ),
    GHI.shift(freq="h"),
)
PVGIS_TYPICAL = (
    "Latitude (decimal degrees): 52.000\nLongitude (decimal degrees): 5.000\n"
    "Irradiance Time Offset (h): 0.5\nmonth,year\n5,2011\ntime(UTC),T2m,G(h),Gb(n),Gd(h),WS10m\n"
) + lines(lambda t, v: f"{t:%Y%m%d:%H%M},12.5,{v},0,0,3")
