"""climate.py make YEARS | run | compare | peak COMMAND ...: the xarray side of the part `climate`, in the working folder."""
import resource
import subprocess
import sys
from pathlib import Path

NAMES = "abcd"


def make(years):
    import netCDF4
    import numpy as np

    year = np.random.default_rng(1).uniform(250, 300, (365, 72, 128)).astype("float32")
    axes = {
        "time": (np.arange(365 * int(years)), {"units": "days since 2000-01-01", "calendar": "noleap"}),
        "lat": (np.linspace(-88.75, 88.75, 72), {"units": "degrees_north"}),
        "lon": (np.arange(128) * 360 / 128, {"units": "degrees_east"}),
    }
    for name in NAMES:
        with netCDF4.Dataset(f"{name}.nc", "w") as file:
            for dim, (labels, attrs) in axes.items():
                file.createDimension(dim, len(labels))
                file.createVariable(dim, "f8", dim).setncatts(attrs)
                file[dim][:] = labels
            file.createVariable(name, "f4", tuple(axes), fill_value=1e20)
            for at in range(int(years)):
                file[name][at * 365 : (at + 1) * 365] = year + at + ord(name)


def run():
    import numpy as np
    import xarray as xr

    for name in NAMES:
        monthly = xr.load_dataarray(f"{name}.nc").resample(time="MS").mean()
        results = {
            "monthly": monthly,
            "cycle": monthly.groupby("time.month").mean(),
            "global": monthly.weighted(np.cos(np.deg2rad(monthly.lat))).mean(["lat", "lon"]),
        }
        for stage, result in results.items():
            Path("xarray", stage).mkdir(parents=True, exist_ok=True)
            result.rename(name).to_netcdf(f"xarray/{stage}/{name}.nc")


def compare():
    import xarray as xr

    paths = list(Path("xarray").glob("*/*.nc"))
    assert len(paths) == 3 * len(NAMES)
    for path in paths:
        xr.testing.assert_allclose(xr.load_dataarray(path), xr.load_dataarray(Path("tdrun", *path.parts[1:])))


def peak(*command):
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024)


globals()[sys.argv[1]](*sys.argv[2:])
