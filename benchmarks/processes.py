"""Wall time and peak memory of a Python process."""

import subprocess
import sys

# A child inherits its parent's peak, so a small process in between does the measuring.
WATCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1000 * 1.024)
"""


def measure(*arguments, repeats=1):
    """The least seconds, and the most megabytes in any one process."""
    command = [sys.executable, "-c", WATCHER, sys.executable, *map(str, arguments)]
    runs = []
    for _ in range(repeats):
        result = subprocess.run(command, capture_output=True, text=True)
        if result.returncode:
            raise SystemExit(result.stderr)
        runs.append(tuple(map(float, result.stdout.split())))
    return min(run[0] for run in runs), max(run[1] for run in runs)
