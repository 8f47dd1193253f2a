import subprocess
import sys

SCRIPT = (
    "import numpy as np; from sled_cli.engine.threshold import soft_threshold as kernel;"
    "print(kernel(np.arange(4.0), 4, 1.2, 0.0, np.empty(4)), len(kernel.stats.cache_hits))"
)


def run(prelude=""):
    return subprocess.check_output([sys.executable, "-c", prelude + SCRIPT], text=True).split()


def test_this_numba_caches_kernels_and_one_with_other_internals_still_runs_them():
    run()
    value, hits = run()
    assert hits == "1"
    assert run("import numba.core.compiler as compiler; del compiler.CompileResult._rebuild;") == [value, "0"]
