"""The bytes in which SZ3 comes within DISTANCE (RMS) of the y of TRAIN.csv. It prints nothing unless x is even.

SZ3 stores no positions. A series goes in as its rows in order, and an image with each hole filled from its left.
"""

import io
import sys

import h5py
import hdf5plugin
import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]


def is_even(axis: Values) -> bool:
    """Whether most steps are within a tenth of the median one."""
    steps = np.diff(np.unique(axis))
    return bool(np.mean(np.abs(steps / np.median(steps) - 1) < 0.1) > 0.75)


def gridded(x: Values, y: Values) -> tuple[Values, NDArray[np.bool_]] | None:
    """The values as SZ3 takes them, and which of them were observed."""
    if x.shape[1] > 2 or not all(is_even(axis) for axis in x.T):
        return None
    if x.shape[1] == 1:
        return y[np.argsort(x[:, 0])], np.ones(len(y), bool)
    columns, rows = (np.unique(axis, return_inverse=True)[1] for axis in x.T)
    shape = (rows.max() + 1, columns.max() + 1)
    if shape[0] * shape[1] > 2 * len(y):
        return None
    image, seen = np.full(shape, y.mean()), np.zeros(shape, bool)
    image[rows, columns], seen[rows, columns] = y, True
    last_seen = np.maximum.accumulate(np.where(seen.ravel(), np.arange(seen.size), 0))
    return image.ravel()[last_seen].reshape(shape), seen


def compressed(values: Values, bound: float) -> tuple[int, Values]:
    memory = io.BytesIO()
    with h5py.File(memory, "w") as file:
        file.create_dataset("y", data=values, chunks=values.shape, **hdf5plugin.SZ3(absolute=bound))
    with h5py.File(memory, "r") as file:
        return file["y"].id.get_storage_size(), file["y"][...]


def main(train_path: str, distance: float) -> None:
    train = np.loadtxt(train_path, delimiter=",", skiprows=1)
    grid = gridded(train[:, :-1], train[:, -1])
    if grid is None:
        return
    values, seen = grid
    trials = (compressed(values, bound) for bound in distance * np.geomspace(1, 30, 60))
    print(min(size for size, back in trials if np.sqrt(np.mean((back - values)[seen] ** 2)) <= distance))


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]))
