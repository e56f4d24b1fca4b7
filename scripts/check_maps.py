"""Checks that netCDF4 and rasterio find what the command writes in its place: check_maps.py PATH-TO-HIERNET.

Each input is simulated, and written by one of those libraries.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import netCDF4
import numpy as np
import pyproj
import rasterio
from rasterio.transform import from_origin

BANDS = ("mean", "std_error", "lower", "upper")
# Each with a longitude and a latitude that it covers. Those without a code are stated by their parameters.
SYSTEMS = [
    ("EPSG:32633", 15, 47),
    ("EPSG:3413", -40, 72),
    ("EPSG:3031", -100, -78),
    ("EPSG:4326", 10, 50),
    ("EPSG:3857", 10, 50),
    ("EPSG:3035", 12, 50),
    ("EPSG:2263", -74, 41),
    ("EPSG:5070", -100, 40),
    ("EPSG:6933", 20, 10),
    ("EPSG:27700", -2, 53),
    ("EPSG:4269", -100, 40),
    ("+proj=aea +lat_1=29.5 +lat_2=45.5 +lat_0=20 +lon_0=-90 +datum=NAD83 +units=us-ft", -100, 40),
    ("+proj=sinu +lon_0=10 +R=6371007.181", 20, 10),
    ("+proj=stere +lat_0=90 +lat_ts=60 +lon_0=-35 +a=6378273 +b=6356889.449", -40, 72),
    ("+proj=stere +lat_0=-90 +k=0.97 +lon_0=20 +datum=WGS84", 30, -80),
    ("+proj=lcc +lat_1=30 +lat_2=60 +lat_0=40 +lon_0=-97 +x_0=1000 +R=6370000", -90, 45),
    ("+proj=utm +zone=19 +south +ellps=intl", -69, -30),
    ("+proj=merc +lat_ts=20 +lon_0=100 +datum=WGS84", 110, 25),
]
COLUMNS, ROWS = 9, 7


def run(folder: Path, line: str) -> str:
    done = subprocess.run([sys.argv[1], *line.split()], cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, f"{line}: {done.stderr}"
    return done.stdout


class Map:
    """A tilted plane with a little noise, in rows from the north."""

    def __init__(self, system: str, lon: float, lat: float) -> None:
        self.crs = pyproj.CRS(system)
        self.is_in_feet = "foot" in self.crs.axis_info[0].unit_name
        self.step = 0.25 if self.crs.is_geographic else 1000.0
        west, north = np.round(pyproj.Transformer.from_crs(self.crs.geodetic_crs, self.crs, always_xy=True).transform(lon, lat))
        self.transform = from_origin(west, north, self.step, self.step)
        self.x, self.y = west + self.step * (np.arange(COLUMNS) + 0.5), north - self.step * (np.arange(ROWS) + 0.5)
        self.truth = np.arange(COLUMNS) + 10.0 * np.arange(ROWS)[:, None]
        self.values = self.truth + np.random.default_rng(0).normal(0, 0.05, self.truth.shape)

    def write_geotiff(self, path: Path) -> None:
        with rasterio.open(path, "w", "GTiff", COLUMNS, ROWS, 1, self.crs.to_wkt(), self.transform, "float64") as file:
            file.write(self.values, 1)
            file.set_band_unit(1, "°C")

    def write_netcdf(self, path: Path, mapping: dict[str, object], scale: float = 1.0, unit: str | None = None) -> None:
        with netCDF4.Dataset(path, "w") as file:
            axes = {axis["axis"]: axis for axis in self.crs.cs_to_cf()}
            for name, nodes, axis in [("row", self.y, "Y"), ("column", self.x, "X")]:
                file.createDimension(name, len(nodes))
                file.createVariable(name, "f8", (name,)).setncatts(axes[axis] | ({"units": unit} if unit else {}))
                file[name][:] = nodes * scale
            file.createVariable("system", "i4").setncatts(mapping)
            file.createVariable("h", "f8", ("row", "column")).setncatts({"grid_mapping": "system", "units": "°C"})
            file["h"][:] = self.values

    def check_system(self, found: pyproj.CRS) -> None:
        """That the map's corner has the same longitude and latitude in the system that was found."""
        places = [pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True).transform(self.x[0], self.y[0]) for crs in (self.crs, found)]
        assert np.allclose(*places, rtol=0, atol=1e-7), f"{self.crs}: {places}"

    def check_image(self, name: str, code: int | None) -> None:
        with rasterio.open(name) as file:
            self.check_system(pyproj.CRS(file.crs.to_wkt()))
            assert code is None or file.crs.to_epsg() == code, f"{self.crs}: {file.crs}"
            assert file.transform.almost_equals(self.transform, 1e-6), f"{self.crs}: {file.transform}"
            assert abs(file.read(1) - self.truth).max() < 0.2

    def check_outputs(self, folder: Path, source: str, code: int | None, scale: float = 1.0) -> None:
        run(folder, f"fit {source} -o model.hn")
        region = "/".join(str(end * scale) for end in [self.x[0], self.x[-1], self.y[-1], self.y[0]])
        for name in ["map.tif", "map.nc"]:
            run(folder, f"predict model.hn --region={region} --spacing {self.step * scale} -o {name}")
        self.check_image(str(folder / "map.tif"), code)
        if scale == 1.0:
            self.check_image(f"netcdf:{folder / 'map.nc'}:mean", code)
        with rasterio.open(folder / "map.tif") as image, netCDF4.Dataset(folder / "map.nc") as file:
            assert image.descriptions == BANDS and set(image.units) == {file["mean"].units} == {"°C"}
            assert all((image.read(1 + i) == file[band][::-1]).all() for i, band in enumerate(BANDS))
            north, east = (file[name][:] for name in file["mean"].dimensions)
            assert np.allclose(east, self.x * scale, rtol=1e-12) and np.allclose(north, self.y[::-1] * scale, rtol=1e-12)
            mapping = file[file["mean"].grid_mapping].__dict__
        self.check_system(pyproj.CRS.from_cf(mapping))
        # CF's own parameters must say the same. pyproj takes a false origin to be in metres.
        if "grid_mapping_name" in mapping and not self.is_in_feet:
            self.check_system(pyproj.CRS.from_cf(parameters(mapping)))


def parameters(mapping: dict[str, object]) -> dict[str, object]:
    """A grid mapping as older files have it, without well-known text or the names of a datum."""
    return {key: value for key, value in mapping.items() if key == "grid_mapping_name" or not isinstance(value, str)}


def check_systems(folder: Path) -> None:
    for system, lon, lat in SYSTEMS:
        plane, code = Map(system, lon, lat), int(system[5:]) if system.startswith("EPSG") else None
        plane.write_geotiff(folder / "in.tif")
        plane.check_outputs(folder, "in.tif", code)
        plane.write_netcdf(folder / "in.nc", plane.crs.to_cf())
        plane.check_outputs(folder, "in.nc", code)
        # GDAL does not know CF's sinusoidal map by its parameters alone.
        if plane.crs.to_cf().get("grid_mapping_name") not in (None, "sinusoidal") and not plane.is_in_feet:
            bare = parameters(plane.crs.to_cf())
            if bare["grid_mapping_name"] == "polar_stereographic":
                bare["latitude_of_projection_origin"] = np.copysign(90.0, lat)
            plane.write_netcdf(folder / "in.nc", bare)
            plane.check_outputs(folder, "in.nc", None)
    plane = Map("EPSG:3413", -40, 72)
    plane.write_netcdf(folder / "in.nc", plane.crs.to_cf(), 1e-3, "km")
    plane.check_outputs(folder, "in.nc", 3413, 1e-3)


def check_calendars(folder: Path) -> None:
    """A line that rises by 2 a year keeps its dates and its rate."""
    for calendar, year in [("standard", 365.25), ("noleap", 365), ("360_day", 360), ("all_leap", 366), ("julian", 365.25)]:
        days, unit = 50.0 * np.arange(60), "hours since 1999-07-01 06:00"
        with netCDF4.Dataset(folder / "cube.nc", "w") as file:
            for name, nodes in [("time", 24 * days), ("x", np.arange(2.0))]:
                file.createDimension(name, len(nodes))
                file.createVariable(name, "f8", (name,))[:] = nodes
            file["time"].setncatts({"units": unit, "calendar": calendar})
            file.createVariable("tas", "f8", ("time", "x")).units = "K"
            file["tas"][:] = 2 * days[:, None] / year + np.random.default_rng(0).normal(0, 0.01, (60, 2))
        run(folder, "fit cube.nc -o model.hn")
        run(folder, "predict model.hn --grid 7 -o line.nc")
        run(folder, "predict model.hn --grid 7 --derivative time --per year -o slope.nc")
        run(folder, "cells cube.nc --spacing 1 -o cells.nc")
        for name in ["line.nc", "cells.nc"]:
            with netCDF4.Dataset(folder / name) as file:
                time = file["time"]
                elapsed = netCDF4.date2num(netCDF4.num2date(time[:], time.units, time.calendar), unit, calendar) / 24
                assert time.calendar == calendar and np.allclose(elapsed[[0, -1]], days[[0, -1]]) and (np.diff(elapsed) > 0).all()
                mean = np.moveaxis(file["mean"][:], file["mean"].dimensions.index("time"), -1)
                assert abs(mean - 2 * elapsed / year).max() < 0.03, calendar
        for name, variable in [("slope.nc", "mean"), ("cells.nc", "rate")]:
            with netCDF4.Dataset(folder / name) as file:
                assert file[variable].units == "K/year" and abs(file[variable][:].mean() - 2) < 0.01, calendar


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        check_systems(Path(scratch))
        check_calendars(Path(scratch))
    print("netCDF4 and rasterio read the projections, the calendars and the cells")
