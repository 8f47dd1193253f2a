"""The seconds that the checks add to loading a study."""

import time
from unittest import mock

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.data import factor_data
from benchmarks.trials import serves_the_checks
from sled_cli.commands.api_arguments import read_arguments
from sled_cli.config.run import RunSettings
from sled_cli.notices import Notices
from sled_cli.study.loader import Loader
from sled_cli.study.stages.order import STAGES

# Genes and samples.
SHAPES = [(1411, 537), (2000, 537), (20_000, 537), (100_000, 537), (100, 10_000), (100, 100_000)]
REPEATS = 3


def timed(stage, seconds):
    def run(*arguments):
        started = time.perf_counter()
        stage(*arguments)
        seconds.append(time.perf_counter() - started)

    return run


def seconds_of_checks(n_genes, n_samples):
    """Of every stage that is there only for them, with a sheet of three further columns."""
    rng = np.random.default_rng(0)
    values = factor_data(n_genes, n_samples)
    columns = {"age": rng.uniform(20, 80, n_samples), "batch": rng.choice(list("abcdef"), n_samples)}
    sheet = pd.DataFrame(columns | {"sex": rng.choice(["F", "M"], n_samples), "group": np.arange(n_samples) % 2})
    options = {"samples": sheet, "group_column": "group", "case": "1", "control": "0"}
    settings, given = read_arguments(RunSettings, values, None, options)
    seconds = []
    with_timers = tuple(timed(stage, seconds) if serves_the_checks(stage) else stage for stage in STAGES[None])
    with mock.patch.dict(STAGES, {None: with_timers}):
        Loader(settings, Notices()).study(settings, given=given)
    return sum(seconds)


if __name__ == "__main__":
    with threadpool_limits(1):
        for shape in SHAPES:
            median = np.median([seconds_of_checks(*shape) for _ in range(REPEATS)])
            print(f"{shape[0]:>7,} genes, {shape[1]:>7,} samples: {median:.2f} s", flush=True)
