"""`--background`: whether a module changed more than gene sets like it."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster
from hypothesis import given
from hypothesis import strategies as st

from sled_cli import sled_test
from sled_cli.stats.inference.decoys import RIDGE, draw_decoys, likeness_of, specific_p_value
from sled_cli.stats.inference.pvalues import benjamini_hochberg
from tests.study.support import NO_GROUPS, said
from tests.study.wide import WideStudy
from tests.support import contents, sled, table, write_h5ad

pytestmark = pytest.mark.filterwarnings("ignore::sled_cli.SledWarning")
QUICK = {"method": "adaptive", "permutations": 99, "report_modules": 1}


def run_test(study, **options):
    return sled_test(study.values, **study.options(**QUICK | options))


def standardised(values):
    return (values - values.mean(axis=0)) / values.std(axis=0)


@pytest.mark.parametrize("n_genes", [5, 30])
def test_a_sets_likeness_is_that_of_its_dense_correlation_matrix(n_genes):
    values = WideStudy(n_samples=12).values.to_numpy()[:, :n_genes]
    correlations = np.corrcoef(values.T)
    likeness = likeness_of(standardised(values))
    assert likeness.tightness == pytest.approx(np.sqrt(np.mean(correlations[np.triu_indices(n_genes, 1)] ** 2)))
    precisions = np.diag(np.linalg.inv(correlations + RIDGE * np.eye(n_genes)))
    assert likeness.redundancy == pytest.approx(np.log(precisions * (1 + RIDGE)).mean())


def test_decoys_have_their_sizes_and_every_tightness():
    scores = standardised(WideStudy().values.to_numpy())
    sizes = np.tile([10, 20], 50)
    decoys = draw_decoys(scores, sizes, np.random.default_rng(0))
    assert [len(set(genes)) for genes in decoys] == list(sizes)
    tightnesses = [likeness_of(scores[:, genes]).tightness for genes in decoys]
    assert min(tightnesses) < 0.16 and max(tightnesses) > 0.55


@given(st.integers(0, 2**32), st.integers(2, 40))
def test_at_most_k_of_any_sets_rank_k_th_or_better_among_the_others(seed, count):
    rng = np.random.default_rng(seed)
    likenesses = np.column_stack([rng.integers(10, 99, count), rng.uniform(0.1, 0.9, (count, 2))])
    z_scores = rng.standard_cauchy(count) + 9 * likenesses[:, 1]
    orders = [np.roll(np.arange(count), -first) for first in range(count)]
    p_values = np.sort([specific_p_value(z_scores[order], likenesses[order]) for order in orders])
    assert (p_values >= np.arange(1, count + 1) / count - 1e-12).all()


@pytest.mark.parametrize("artefact", [WideStudy.with_noisier_cases, WideStudy.with_hidden_factor])
def test_an_artefact_gives_findings_but_only_the_true_one_is_specific(artefact):
    modules = run_test(artefact(WideStudy(n_samples=120).with_first_module_lost()), background=60).modules
    assert (modules.p_value <= 0.05).sum() > 1
    assert (modules.p_specific <= 0.05).tolist() == [True, False, False, False, False]
    np.testing.assert_allclose(modules.q_specific, benjamini_hochberg(modules.p_specific.to_numpy()))


def test_decoys_change_no_other_number():
    study = WideStudy().with_first_module_lost()
    plain = run_test(study, method="adaptive,sled", stop_after=5)
    compared = run_test(study, method="adaptive,sled", stop_after=5, background=9)
    assert plain.results.equals(compared.results) and plain.gene_tests.equals(compared.gene_tests)
    assert plain.modules.equals(compared.modules.drop(columns=["p_specific", "q_specific"]))
    assert (compared.modules.p_specific >= compared.modules.p_value).all()
    assert plain.background is None
    assert compared.background.groupby(["method", "kind"]).size().tolist() == [9, 5, 9, 5]


@pytest.mark.parametrize(
    "design",
    [
        {"groups": ["ill", "well", "other"], "case": None, "control": None},
        {"trait": "dose", **NO_GROUPS},
        {"by": "sex"},
    ],
    ids=lambda design: next(iter(design)),
)
def test_decoys_work_with_other_designs(design):
    study = WideStudy(n_samples=120).with_first_module_lost()
    study.sheet = study.sheet.assign(dose=np.arange(120), sex=["F", "M"] * 60)
    study.sheet.iloc[90:, 0] = "other"
    assert run_test(study, background=39, select="m0", **design).modules.p_specific.item() <= 0.05


def test_the_user_is_told_what_the_decoys_cannot_show():
    study = WideStudy()
    study.modules["large"] = list(study.values.columns[:134])
    result = run_test(study, background=19)
    assert result.modules.p_specific.isna().tolist() == [False] * 5 + [True]
    assert said(result.warnings, "without p_specific: 'large'. The 400 usable genes can hold decoys of up to 133") == 1
    (advice,) = re.findall(
        r"among 5 to reach a q_specific of 0.05. Use at least --background (\d+)", str(result.warnings)
    )
    assert said(study.load(background=98)[1].warnings, "Use at least --background") == 1
    assert not said(study.load(background=advice)[1].warnings, "Use at least --background")
    alone = run_test(WideStudy(n_genes=20), modules=None, background=19)
    assert said(alone.warnings, "no genes beyond the module") == 1 and alone.modules.p_specific.isna().all()


def test_an_h5ad_file_is_read_whole_for_its_decoys():
    import anndata

    study = WideStudy()
    path = write_h5ad(anndata.AnnData(study.values, obs=study.sheet), "x.h5ad")
    from_file = sled_test(path, **study.options(samples=None, background=5, **QUICK))
    assert from_file.background.equals(run_test(study, background=5).background)


def test_decoys_give_the_same_bytes_on_workers_in_shards_on_dask_and_resumed(unpainted):
    run = f"run {WideStudy().with_hidden_factor().write()} --method adaptive --permutations 200 --background 12"
    run += " --remove-factors 1 --report-modules 1"

    def tables(folder):
        return {name: digest for name, digest in contents(folder).items() if name.endswith((".tsv", ".parquet"))}

    assert "Background: 12 decoys, with 100 permutations each." in sled(f"{run} --dry-run").out
    assert "p_specific" in sled(f"{run} --workers 1 --out one").out
    run += " --no-report"
    sled(f"{run} --workers 2 --out pool")
    for shard in (1, 2, 3):
        sled(f"{run} --workers 1 --shard {shard}/3 --out shards")
    options = {
        "processes": False,
        "protocol": "tcp",
        "host": "127.0.0.1",
        "dashboard_address": None,
        "silence_logs": 50,
    }
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        sled(f"{run} --scheduler {cluster.scheduler_address} --out dask")
    journal = Path("pool/checkpoints/run.blocks")
    journal.write_bytes(journal.read_bytes()[:-4000])
    assert "Reusing" in sled(f"{run} --workers 1 --out pool").err
    Path("x.tsv").unlink()
    sled("merge shards --workers 1")
    assert {"checks.tsv", "background.tsv"} <= set(tables("one"))
    assert tables("one") == tables("pool") == tables("shards") == tables("dask")

    sled("report shards")
    page = Path("shards/report.html").read_text()
    assert all(text in page for text in ("Specific q", "12 decoy sets", "The removed factors took", "The study"))
    assert {"background.png", "study_components.png"} <= {path.name for path in Path("shards/figures").iterdir()}
    assert table("modules", "shards").variance_removed.between(0.1, 0.7).all()


@pytest.mark.parametrize("command", ["simulate", "power --repetitions 2 --permutations 19 --workers 1"])
def test_a_runs_number_of_decoys_is_no_background_file_to_a_simulation(command, quick_figures):
    Path("run.yaml").write_text("background: 1000\n")
    sled(f"{command} --config run.yaml --genes 20 --out simulated")
    record = json.loads(Path("simulated", f"{command.split()[0]}.json").read_text())
    assert record["settings"]["background"] is None
