"""Checks that Python's netCDF4 reads what the command writes: check_netcdf.py PATH-TO-HIERNET."""

import subprocess
import sys
import tempfile
from pathlib import Path

import netCDF4
import numpy as np


def main(command: str, folder: Path) -> None:
    def run(line: str) -> str:
        return subprocess.run([command, *line.split()], cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout

    days, lat, lon = 30.0 * np.arange(40), np.array([70.0, 60.0, 50.0]), np.arange(0.0, 360.0, 90.0)
    truth = days[:, None, None] / 365.25 * lat[:, None] + np.cos(np.radians(lon))
    values = np.ma.masked_array(truth + np.random.default_rng(0).normal(0, 0.1, truth.shape))
    values[:, 0, 1] = np.ma.masked
    with netCDF4.Dataset(folder / "cube.nc", "w") as file:
        for name, steps, units in [("time", days, "days since 2002-01-01"), ("lat", lat, "degrees_north"), ("lon", lon, "degrees_east")]:
            file.createDimension(name, len(steps))
            file.createVariable(name, "f8", (name,)).units = units
            file[name][:] = steps
        file.createVariable("h", "f4", ("time", "lat", "lon"), fill_value=-9999).units = "m"
        file["h"][:] = values

    run("cells cube.nc -o cells.nc")
    with netCDF4.Dataset(folder / "cells.nc") as file:
        assert (file["mean"][:].mask == values.mask).all() and abs(file["mean"][:] - truth).max() < 0.3
        assert abs(file["rate"][:] - lat[:, None]).max() < 0.1 and file["rate"].units == "m/year"
        assert file["total_rate"][...] > 100 * file["total_rate_error"][...] > 0 and file["total_rate"].units == "m^3/year"
        assert (file["time"][:] == days).all() and file["time"].units == "days since 2002-01-01"

    run("fit cube.nc --sphere -o model.json")
    nodes = "predict model.json --region 0/90/50/70/2003-01-01/2003-01-11 --spacing 30/10/10"
    run(f"{nodes} -o map.nc")
    means = [float(line.split(",")[3]) for line in run(nodes).splitlines()[1:]]
    with netCDF4.Dataset(folder / "map.nc") as file:
        assert file["mean"].dimensions == ("time", "lat", "lon") and list(file["mean"][:].T.ravel()) == means
        assert str(netCDF4.num2date(file["time"][1], file["time"].units, file["time"].calendar)) == "2003-01-11 00:00:00"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], Path(scratch))
    print("netCDF4 reads the cube and the map")
