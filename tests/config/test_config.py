import os
from pathlib import Path
from textwrap import dedent

import pytest
import yaml

from sled_cli.config.run import RunSettings
from sled_cli.options import declared_options
from tests.support import LEUKEMIA, ONE_FILE, QUICK, ROOT, record, refused, save, sled, write


def test_paths_are_relative_to_the_file_and_flags_win(study):
    save(sheet=study[1].replace({"tumour": "01", "normal": "no"}))
    os.mkdir("configs")
    text = """\
        expression: ../x.tsv
        samples: ../sheet.tsv
        group-column: group
        case: 01
        control: no
        whiten: on
        seed: 3
        out: here
        no_report: true
        permutations: 1e1
        sparsity: [0.5, 0.6]
        module:
    """
    Path("configs/run.yaml").write_text(dedent(text), "utf-16")
    sled("run --config configs/run.yaml --seed 4")
    settings = record("configs/here")["settings"]
    expected = {"case": "01", "whiten": "on", "seed": 4, "permutations": 10, "sparsity": [0.5, 0.6]}
    assert {key: settings[key] for key in expected} == expected


@pytest.mark.parametrize(
    ("text", "mention"),
    [
        ("seed: 1\npermutatons: 5", "line 2: unknown key 'permutatons'. Did you mean 'permutations'"),
        ("no-report: true\nno_report: false", "set twice"),
        ("sparsity: 2", "line 1"),
        ("sparsity: 0,2", "decimal point"),
        ("- a\n- b", "key: value"),
        ("seed: [1", "not valid YAML"),
        ("seed: !!python/object/apply:os.getpid []", "plain value"),
        ("select: &a [*a, *a]", "plain value"),
        pytest.param("seed: " + "[" * 5000, "not valid YAML", id="deep"),
        pytest.param("# long\n" * 200_000, "1 MB", id="long"),
    ],
)
def test_a_bad_config_is_refused_by_name_and_with_the_reason(study, text, mention):
    refused(f"run {ONE_FILE} --config {write('run.yaml', text)}", "run.yaml", mention, code=2)


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.yaml")), ids=lambda path: path.name)
def test_the_shipped_configs_run(path):
    inputs = LEUKEMIA
    if yaml.safe_load(path.read_text()).get("cells"):
        sled("simulate --cells-per-donor 60 --genes 40 --out atlas")
        inputs = "--expression atlas/cells.h5ad"
    sled(f"run --config '{path}' {inputs} {QUICK} --out here")
    assert record("here")["settings"]["permutations"] == 19


def test_the_explained_config_has_every_key_at_its_default():
    path = ROOT / "configs" / "all_keys.yaml"
    assert {key.replace("-", "_") for key in yaml.safe_load(path.read_text())} == set(declared_options(RunSettings))
    sled(f"run --config '{path}' {LEUKEMIA} {QUICK} --out here")
    assert set(record("here")["identity"]) == {"cases", "controls"}
