"""Forecasts of real series from statsmodels with `--lags`, beside the last value and a linear autoregression."""

import warnings
from typing import Any

import numpy as np
from statsmodels import datasets
from statsmodels.tsa.ar_model import AutoReg

import common
import gpforge
import page

SERIES = {"sunspots": 9, "nile": 3, "elnino": 12}
"""Each with its lags."""
AHEAD = 5


def values_of(name: str) -> Any:
    """The first column is the year. El Niño's sea temperatures have a column for each month."""
    return getattr(datasets, name).load_pandas().data.to_numpy(float)[:, 1:].ravel()


def measure(name: str, seed: int) -> list[Any]:
    """RMSE on the last fifth of the rows, one step ahead and `AHEAD` steps. Nothing is refitted along the way."""
    y, lags = values_of(name), SERIES[name]
    warnings.simplefilter("ignore")
    run = gpforge.evolve("regression", data={"y": y}, lags=lags, seed=seed, jobs=1)
    first = len(y) - run.metrics["test_rows"]
    linear = AutoReg(y[:first], lags).fit()
    ends = range(first, len(y) - AHEAD + 1)
    forecasts = [
        [run.forecast(y[:end], AHEAD)[-1] for end in ends],
        [linear.apply(y[:end]).forecast(AHEAD)[-1] for end in ends],
        [y[end - 1] for end in ends],
    ]
    one_step = [run.metrics[f"{prefix}test_rmse"] for prefix in ("", "baseline_", "last_value_")]
    later = np.sqrt(((np.array(forecasts) - y[first + AHEAD - 1 :]) ** 2).mean(axis=1)).tolist()
    return list(zip(one_step, later))


def main() -> None:
    parser = common.parser(__doc__, f"series, of {', '.join(SERIES)}")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    results = common.measured(
        measure, {name: (name, args.seed) for name in common.chosen(SERIES, args)}, args
    )
    rows = (
        [name, SERIES[name], *(f"{first:.4g}, {later:.4g}" for first, later in errors)]
        for name, errors in results.items()
    )
    header = ["series", "lags", "gpforge", "linear autoregression", "last value"]
    page.publish(args, "series", common.table(header, rows))


if __name__ == "__main__":
    main()
