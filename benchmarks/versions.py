"""This checkout and another version, each in a process of its own, so that they can take turns at one job.

RELEASE names the other version's checkout.
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

HERE = Path(__file__).parent.parent
# `python -c` looks in the working folder first. It uses only what every release has.
SERVER = """
import json, resource, sys, time, warnings
import numpy as np
from sled_cli import sled_test
warnings.simplefilter("ignore")
for line in sys.stdin:
    path, n_cases, options = json.loads(line)
    values = np.load(path)
    started = time.perf_counter()
    p_value = sled_test(values[:n_cases], values[n_cases:], **options).p_value
    seconds = time.perf_counter() - started
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000 * 1.024
    print(json.dumps([seconds, p_value, megabytes]), flush=True)
"""


class Call(NamedTuple):
    seconds: float
    p_value: float
    megabytes: float  # the process's peak so far


def release():
    folder = os.environ.get("RELEASE")
    if not folder:
        raise SystemExit("Set RELEASE to a checkout of the version to compare with (see docs/development.md).")
    return Path(folder)


class Versions:
    """The release comes first in every answer."""

    def __init__(self, scratch):
        self._path = scratch / "values.npy"
        command = [sys.executable, "-c", SERVER]
        self._processes = [
            subprocess.Popen(command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
            for folder in (release(), HERE)
        ]

    def call(self, values, n_cases, **options):
        """One whole `sled_test` by each version, one after the other."""
        np.save(self._path, values)
        calls = []
        for process in self._processes:
            print(json.dumps([str(self._path), n_cases, options]), file=process.stdin, flush=True)
            calls.append(Call(*json.loads(process.stdout.readline())))
        return calls

    def seconds(self, values, n_cases, **options):
        return np.array([call.seconds for call in self.call(values, n_cases, **options)])

    def close(self):
        for process in self._processes:
            process.communicate()
