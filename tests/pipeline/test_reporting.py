from pathlib import Path

from tests.support import ONE_FILE, sled


def drawn_files():
    paths = [Path("sled_results/report.html"), *Path("sled_results/figures").iterdir()]
    return {path.name: path.read_bytes() for path in paths}


def test_the_report_is_the_same_on_any_number_of_workers(study):
    sled(f"run {ONE_FILE} --permutations 20 --workers 3")
    shared_out = drawn_files()
    sled("report sled_results")
    assert len(shared_out) > 3
    assert drawn_files() == shared_out
