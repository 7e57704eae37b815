"""A loopback server that speaks the protocol of the Copernicus data stores."""

import io
import json
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import urlsplit

import netCDF4
import numpy as np

from ghigrid._core import solar
from ghigrid._files.netcdf_lock import NETCDF_LOCK

KEY = "0f3c-not-a-real-token"
QUEUE_FULL = "Number queued requests for this dataset is temporarily limited."
HOUR = np.timedelta64(1, "h")


def true_ghi(lat, lon, starts):
    """The weather that the server knows, for the hours that begin at the UTC `starts`."""
    hours = starts.astype("M8[h]").astype(np.int64)
    # A hash of the time, so that the weather does not depend on how requests are cut.
    day, hour = (
        np.sin(n * 12.9898 + lat + lon % 360) * 43758.5453 % 1 for n in (hours // 24, hours)
    )
    return solar.hourly_toa(lat, lon, starts)[0] * (0.1 + 0.5 * day + 0.2 * hour)


def true_kelvin(lat, lon, instants):
    return 270 + lat / 10 + lon % 360 / 50 + instants.astype("M8[h]").astype(np.int64) % 1000 / 50


def true_wind(lat, lon, instants):
    return (true_kelvin(lat, lon, instants) - 260) / 5


ERA5 = {
    "surface_solar_radiation_downwards": (
        "ssrd", "J m**-2", lambda lat, lon, ends: 3600 * true_ghi(lat, lon, ends - HOUR)
    ),
    "2m_temperature": ("t2m", "K", true_kelvin),
    "10m_u_component_of_wind": ("u10", "m s**-1", lambda *where: -0.6 * true_wind(*where)),
    "10m_v_component_of_wind": ("v10", "m s**-1", lambda *where: 0.8 * true_wind(*where)),
}  # fmt: skip


class NoData(Exception):
    """The job fails."""


def published(stamps, until, complaint):
    """`until` is the last day, or the last hour, that the server has."""
    if not len(stamps := stamps[stamps.astype(until.dtype) <= until]):
        raise NoData(complaint)
    return stamps


def hours_of(dates, until):
    first, last = map(np.datetime64, dates[0].split("/"))
    return published(np.arange(first, last + 24 * HOUR, HOUR), until, f"No data found for {dates}")


def cams_file(inputs, until):
    assert inputs["sky_type"] == "observed_cloud" and float(inputs["altitude"][0]) >= -999
    assert (inputs["time_step"], inputs["time_reference"]) == ("1hour", "universal_time")
    lat, lon = inputs["location"]["latitude"], inputs["location"]["longitude"]
    starts = hours_of(inputs["date"], until).astype("M8[s]")
    lines = [
        "# Coding: utf-8",
        "# File format version: 2",
        "# Title: CAMS Radiation Service, imitated for a test",
        f"# Latitude (positive North, ISO 19115): {lat:.4f}",
        f"# Longitude (positive East, ISO 19115): {lon:.4f}",
        "# Altitude (m): 0.00",
        "# Time reference: Universal time (UT)",
        "# Summarization (integration) period: 0 year 0 month 0 day 1 h 0 min 0 s",
        "# noValue: nan",
        "# Observation period;TOA;Clear sky GHI;Clear sky BHI;Clear sky DHI;Clear sky BNI;"
        "GHI;BHI;DHI;BNI;Reliability",
    ]
    columns = (starts.astype(str), (starts + HOUR).astype(str))
    columns += (solar.hourly_toa(lat, lon, starts)[0], true_ghi(lat, lon, starts))
    lines += [
        f"{start}.0/{end}.0;{toa:.4f};{0.8 * toa:.4f};0.0;0.0;0.0;{ghi:.4f};0.0;0.0;0.0;1.0000"
        for start, end, toa, ghi in zip(*(column.tolist() for column in columns), strict=True)
    ]
    return "\n".join([*lines, ""]).encode()


def era5_file(stamps, lat, lon, variables):
    """Joules over the hour that ends at each stamp, or instants. A point has scalar coordinates."""
    space = ("latitude", "longitude") if np.ndim(lat) else ()
    with NETCDF_LOCK:
        file = netCDF4.Dataset("era5.nc", "w", memory=1)
        file.institution = "European Centre for Medium-Range Weather Forecasts"
        for name, values, units in (
            ("valid_time", stamps.astype("M8[s]").astype(np.int64), "seconds since 1970-01-01"),
            ("latitude", np.asarray(lat), "degrees_north"),
            ("longitude", np.asarray(lon), "degrees_east"),
        ):
            dims = [file.createDimension(name, size) for size in values.shape]
            variable = file.createVariable(name, values.dtype, dims)
            variable.setncatts({"units": units, "standard_name": name.removeprefix("valid_")})
            variable[...] = values
        file.createVariable("expver", str, "valid_time")[:] = np.full(len(stamps), "0005", object)
        for name, units, truth in map(ERA5.get, variables):
            cells = [truth(y, x, stamps) for y in np.ravel(lat) for x in np.ravel(lon)]
            variable = file.createVariable(name, "f4", ("valid_time", *space), fill_value=np.nan)
            variable.setncatts({"units": units, "coordinates": "expver"})
            variable[...] = np.transpose(cells).reshape(variable.shape)
        return bytes(file.close())


def era5_point_file(inputs, until):
    lat, lon = (round(4 * inputs["location"][name]) / 4 for name in ("latitude", "longitude"))
    assert -180 <= lon <= 180
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(
            "x7k.nc", era5_file(hours_of(inputs["date"], until), lat, lon, inputs["variable"])
        )
    return buffer.getvalue()


def era5_area_file(inputs, until):
    assert inputs["product_type"] == ["reanalysis"]
    (year,), (month,), (north, west, south, east) = inputs["year"], inputs["month"], inputs["area"]
    stamps = [f"{year}-{month}-{day}T{time}" for day in inputs["day"] for time in inputs["time"]]
    lat, lon = np.arange(north, south - 0.1, -0.25), np.arange(west, east + 0.1, 0.25)
    complaint = "None of the data you have requested is available yet"
    stamps = published(np.array(stamps, "M8[s]"), until, complaint)
    return era5_file(stamps, lat, lon, inputs["variable"])


FILES = {
    "cams-solar-radiation-timeseries": cams_file,
    "reanalysis-era5-single-levels-timeseries": era5_point_file,
    "reanalysis-era5-single-levels": era5_area_file,
}


class DataStore(HTTPServer):
    """Tests set the attributes below to make it misbehave."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/api"
        self.jobs = []  # every accepted request
        self.refuse = lambda inputs: (
            None
        )  # (status, title) or (status, title, detail) at submission
        self.fail = lambda inputs: None  # the reason why a job fails
        self.states = []  # answers to the next polls; a number is an HTTP error
        self.cuts = 0  # how many downloads break off
        self.content = None  # sent instead of the data
        self.until = np.datetime64("9999-12-31")
        self.ranges = []
        self.retry_after = "3600"  # sent with every 429
        self.moved_to = None  # the address to which every GET is redirected
        self.before_answer = lambda: None  # runs when a job has been accepted
        self.tokens = set()  # all that were received

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_error):
        self.shutdown()
        self.server_close()

    def dates(self):
        return [job["inputs"]["date"][0] for job in self.jobs]


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_message):
        pass

    def reply(self, status, body):
        self.send_response(status)
        if status == 429:
            self.send_header("Retry-After", self.server.retry_after)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def do_POST(self):
        store = self.server
        inputs = json.loads(self.rfile.read(int(self.headers["Content-Length"])))["inputs"]
        if refusal := store.refuse(inputs):
            return self.reply(refusal[0], dict(zip(("title", "detail"), refusal[1:], strict=False)))
        job = {"inputs": inputs, "failure": store.fail(inputs), "expired": False}
        try:
            job["file"] = store.content or FILES[self.path.split("/")[-2]](inputs, store.until)
        except NoData as error:
            job["failure"] = str(error)
        job["url"] = f"{store.url}/retrieve/v1/jobs/{len(store.jobs)}"
        store.jobs.append(job)
        store.before_answer()
        self.reply(201, {"links": [{"rel": "monitor", "href": job["url"]}]})

    def do_GET(self):
        store, token = self.server, self.headers["PRIVATE-TOKEN"]
        store.tokens.add(token)
        match urlsplit(self.path).path.split("/")[1:]:
            case _ if store.moved_to:
                self.send_response(307)
                self.send_header("Location", store.moved_to + self.path.removeprefix("/api"))
                self.end_headers()
            case ["files", number]:
                self.send_file(store.jobs[int(number)]["file"])
            case ["api", "catalogue", "v1", "messages"]:
                self.reply(200, {"messages": []})
            case _ if token != KEY:
                self.reply(401, {"title": "permission denied", "detail": f"token {token}"})
            case ["api", "retrieve", "v1", "processes", dataset] if dataset in FILES:
                self.reply(200, {})
            case ["api", "retrieve", "v1", "jobs", number]:
                self.send_state(store.jobs[int(number)])
            case ["api", "retrieve", "v1", "jobs", number, "results"]:
                self.send_results(store.jobs[int(number)], f"/files/{number}")
            case _:
                self.reply(404, {"title": "not found"})

    do_HEAD = do_GET

    def send_state(self, job):
        final = "failed" if job["failure"] else "successful"
        if job["failure"] == QUEUE_FULL:
            final = "rejected"
        state = self.server.states.pop(0) if self.server.states else final
        if isinstance(state, int):
            return self.reply(state, {"title": "trouble"})
        self.reply(200, {"status": state, "links": [{"rel": "self", "href": job["url"]}]})

    def send_results(self, job, href):
        if job["failure"]:
            self.reply(400, {"title": "The job has failed", "traceback": job["failure"]})
        elif job["expired"]:
            self.reply(404, {"title": "results expired"})
        else:
            self.reply(200, {"asset": {"value": {"href": href, "file:size": len(job["file"])}}})

    def send_file(self, content):
        if part := self.headers["Range"]:
            self.server.ranges.append(part)
            content = content[int(part.removeprefix("bytes=").rstrip("-")) :]
        self.send_response(206 if part else 200)
        self.send_header("Accept-Ranges", "bytes")
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(content[: len(content) * 3 // 4] if self.server.cuts else content)
            self.server.cuts = max(self.server.cuts - 1, 0)
