"""GPBoost on TRAIN.csv and TEST.csv: Vecchia with 30 neighbours, a linear trend and standardised data."""

import contextlib
import os
import sys
import tempfile
import time

import gpboost
import numpy as np
from numpy.typing import NDArray

NORMAL_QUANTILE = 1.959964


def covariance(dimension: int) -> tuple[str, float]:
    """The Matern family and its smoothness: rough for maps, and a length for each column above two."""
    return {1: ("matern", 1.5), 2: ("matern", 0.5)}.get(dimension, ("matern_ard", 1.5))


def with_intercept(x: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.column_stack([np.ones(len(x)), x])


def main(train_path: str, test_path: str) -> None:
    train, test = (np.loadtxt(path, delimiter=",", skiprows=1) for path in (train_path, test_path))
    centre, spread = train.mean(axis=0), train.std(axis=0)
    train, test = (train - centre) / spread, (test - centre) / spread
    # GPBoost reads the memory of an array as it lies, so a strided view would give it the wrong numbers.
    x, y, at = (np.ascontiguousarray(part) for part in (train[:, :-1], train[:, -1], test[:, :-1]))
    family, smoothness = covariance(x.shape[1])

    # GPBoost logs to standard output, which carries the results.
    with contextlib.redirect_stdout(sys.stderr), tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        model = gpboost.GPModel(
            gp_coords=x, cov_function=family, cov_fct_shape=smoothness, gp_approx="vecchia", num_neighbors=30
        )
        model.fit(y=y, X=with_intercept(x))
        fitted = time.perf_counter()
        predicted = model.predict(gp_coords_pred=at, X_pred=with_intercept(at), predict_var=True, predict_response=True)
        done = time.perf_counter()
        saved = os.path.join(folder, "model.json")
        model.save_model(saved)
        size = os.path.getsize(saved)

    mean, error = centre[-1] + spread[-1] * predicted["mu"], spread[-1] * np.sqrt(predicted["var"])
    table = np.column_stack([mean, error, mean - NORMAL_QUANTILE * error, mean + NORMAL_QUANTILE * error])
    print(fitted - start, done - fitted, size)
    np.savetxt(sys.stdout, table, delimiter=",", header="mean,std_error,lower,upper")


if __name__ == "__main__":
    main(*sys.argv[1:])
