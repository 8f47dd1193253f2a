from pathlib import Path

from sled_cli.commands import report
from tests.support import ONE_FILE, sled


def drawn_files():
    paths = [Path("sled_results/report.html"), *Path("sled_results/figures").iterdir()]
    return {path.name: path.read_bytes() for path in paths}


def test_the_report_is_the_same_on_any_number_of_workers(study, monkeypatch):
    sled(f"run {ONE_FILE} --permutations 20 --workers 1")
    alone = drawn_files()
    monkeypatch.setattr(report, "granted_cpus", lambda: 3)
    sled("report sled_results")
    assert len(alone) > 3
    assert drawn_files() == alone
