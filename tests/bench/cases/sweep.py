"""sweep.py make SEEDS | large | run | compare FILE: the h5py and xarray side of the part `tree`, in the working folder."""
import json
import sys
from pathlib import Path

import h5py
import numpy as np

STEPS = [0.1, 0.3, 1.0]
FIELDS = {"walk": "walk", "energy": "agents/mean_energy"}


def folders(seeds):
    """The folder of each run, by its step and seed."""
    width = len(str(4 * (seeds + 1) - 1))
    return [[Path(f"runs/sim_{(row + 1) * (seeds + 1) + seed + 1:0{width}}") for seed in range(seeds)] for row in range(3)]


def make(seeds):
    random = np.random.default_rng(1)
    for step, row in zip(STEPS, folders(int(seeds))):
        for seed, folder in enumerate(row):
            folder.mkdir(parents=True)
            with h5py.File(folder / "data.h5", "w") as file:
                file["walk"] = random.uniform(-step, step, 1024).cumsum()
                file["agents/mean_energy"] = random.random(101)
                for time in range(32):
                    file[f"agents/energy/{time}"] = random.random(42 - time)
                file["agents/energy"].attrs["content"] = "time_series"
            (folder / "params.yml").write_text(f"seed: {seed}\nmotion:\n  step: {step}\n")
            (folder / "sim.log").write_text("done\n")
    space = f"!pspace\nseed: !pdim {{range: [{seeds}]}}\nmotion:\n  step: !pdim {{values: {STEPS}}}\n"
    Path("runs/pspace.yml").write_text(space)


def large():
    with h5py.File("large.h5", "w") as file:
        for number in range(128):
            file[f"fields/{number}"] = np.full(2**20, float(number))
        file["small"] = np.arange(10.0)


def combined():
    import xarray as xr

    seeds = len(list(Path("runs").glob("sim_*"))) // 3

    def load(folder):
        with h5py.File(folder / "data.h5", "r") as file:
            return {name: xr.DataArray(file[path][()]) for name, path in FIELDS.items()}

    def join(arrays, dim, labels):
        return xr.concat(arrays, xr.DataArray(labels, dims=dim, name=dim))

    runs = [[load(folder) for folder in row] for row in folders(seeds)]
    return {
        name: join([join([run[name] for run in row], "seed", range(seeds)) for row in runs], "step", STEPS)
        for name in FIELDS
    }


def run():
    print(combined())


def compare(path):
    results = json.loads(Path(path).read_text())["results"]
    for name, expected in combined().items():
        ours = results[name]
        assert (ours["dims"], ours["shape"]) == (list(expected.dims), list(expected.shape))
        np.testing.assert_array_equal(ours["data"], expected.values.ravel())
        for dim, labels in expected.coords.items():
            np.testing.assert_array_equal(ours["coords"][dim]["data"], labels)


globals()[sys.argv[1]](*sys.argv[2:])
