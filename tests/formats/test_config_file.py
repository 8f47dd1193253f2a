"""A YAML file of options is read as it is written."""

from pathlib import Path

import pytest

from sled_cli.config.reading import ReadingSettings
from sled_cli.errors import UsageError
from sled_cli.formats.config_file import read_config
from sled_cli.notices import Notices


def options_in(text):
    path = Path("configs/run.yaml")
    path.parent.mkdir()
    path.write_text(text, encoding="utf-8")
    return read_config(path, ReadingSettings, Notices(), ignored={"seed", "layer"})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("# nothing yet\n", {}),
        ("--Gene-Column: 01\n", {"gene_column": "01"}),
        ("measure:\tno\t\r\nobject:\xa0x\n", {"measure": "no", "object": "x"}),
        ("measure: null\nannotation: [null, 1.0]\n", {"measure": None, "annotation": ("null", "1.0")}),
        ("module: genes.txt\n", {"module": Path("configs/genes.txt")}),
        ("module: '-'\n", {"module": Path("-")}),
        ("seed: 1\nlayer: raw\n", {"layer": "raw"}),
    ],
)
def test_values_stay_as_written_and_paths_start_from_the_file(text, expected):
    assert options_in(text) == expected


@pytest.mark.parametrize(
    ("text", "mention"),
    [
        ("gene-column: a\ngene_column: b\n", "line 2: 'gene_column' is set twice"),
        ("mesure: a\n", "line 1: unknown key 'mesure'. Did you mean 'measure'"),
        ("zzz: a\n", "unknown key 'zzz'. See --help"),
        ("- a\n", "expected lines of the form"),
        ("annotation: [[a]]\n", "expected a plain value"),
        ("measure: !!binary YQ==\n", "expected a plain value"),
        ("measure: a\n\tobject: b\n", "line 2: not valid YAML"),
        ("\n", "the file is empty"),
    ],
)
def test_a_mistake_in_a_config_is_a_usage_error_that_says_where(text, mention):
    with pytest.raises(UsageError, match=mention):
        options_in(text)
