import json

import numpy as np
import pandas as pd
import pytest

from sled_cli import sled_test
from tests.support import DATA, LEUKEMIA, MODULES, leukemia, sled, table

REFERENCE = DATA / "reference"
CASES = json.loads((REFERENCE / "r_sled.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: "{module}-{relation}-{beta}-{sparsity}".format(**case))
def test_the_command_gives_the_numbers_of_the_r_package(case):
    beta = f"--beta {case['beta']}" if case["beta"] else ""
    sled(
        f"run {LEUKEMIA} {MODULES} --select {case['module']} --relation {case['relation']} {beta} "
        "--workers 1 --no-report "
        f"--sparsity {case['sparsity']} --align none --permutation-file '{REFERENCE / 'permutations.tsv'}'"
    )
    result, genes = table("results").iloc[0], table("genes")
    assert result.statistic == pytest.approx(case["statistic"], rel=1e-6)
    assert result.direction == case["direction"]
    assert result.exceedances == sum(value >= case["statistic"] for value in case["null"])
    np.testing.assert_allclose(
        genes.leverage, [case["leverage"].get(gene, 0) for gene in genes.gene], rtol=0, atol=1e-6
    )
    np.testing.assert_allclose(pd.read_parquet("sled_results/null.parquet").statistic, case["null"], rtol=1e-4)


@pytest.mark.parametrize(("module", "expected"), pd.read_csv(REFERENCE / "r_max.tsv", sep="\t").to_numpy().tolist())
def test_max_matches_r(module, expected):
    assert sled_test(*leukemia(module), method="max", permutations=1).statistic == pytest.approx(expected, rel=1e-8)
