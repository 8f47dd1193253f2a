import ast

import pytest

from tests.support import ROOT

PACKAGE = ROOT / "sled_cli"
BASE = {path.stem for path in PACKAGE.glob("[a-z]*.py")} | {"config"}
MAY_IMPORT = {
    "engine": {"errors"},
    "stats": {"engine", "errors", "version"},
    "simulation": set(),
    "config": BASE | {"stats"},
    "formats": BASE,
    "outputs": BASE | {"stats"},
    "execution": BASE | {"stats"},
    "study": BASE | {"formats", "stats"},
    "pipeline": BASE | {"formats", "study", "execution", "outputs", "stats"},
    "commands": BASE | {"pipeline", "formats", "study", "execution", "outputs", "simulation", "stats", "engine"},
    "cli": BASE | {"commands", "pipeline", "formats", "outputs", "stats"},
}
SOURCES = {path.relative_to(PACKAGE): ast.parse(path.read_text()) for path in PACKAGE.rglob("*.py")}


def imported(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{name.name}" for name in node.names)
        elif isinstance(node, ast.Import):
            yield from (name.name for name in node.names)


def importers(*prefixes):
    return {str(path) for path, tree in SOURCES.items() if any(name.startswith(prefixes) for name in imported(tree))}


def test_every_package_has_its_rule_and_its_tests():
    packages = {path.parts[0] for path in SOURCES if len(path.parts) > 1}
    assert packages == set(MAY_IMPORT) and all((ROOT / "tests" / name).is_dir() for name in packages)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_one_way(layer):
    for path, tree in SOURCES.items():
        if path.parts[0] == layer:
            used = {name.split(".")[1] for name in imported(tree) if name.startswith("sled_cli.")}
            assert used <= MAY_IMPORT[layer] | {layer}, path


def test_only_the_engine_compiles_and_one_file_knows_numbas_internals():
    assert {path.split("/")[0] for path in importers("numba", "llvmlite", "sled_cli.engine.compiled.kernel")} == {
        "engine"
    }
    assert importers("numba.core") == {"engine/numba_internals.py"}


def test_no_function_takes_more_than_eight_arguments():
    for path, tree in SOURCES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.arguments):
                assert len(node.posonlyargs + node.args + node.kwonlyargs) <= 8, path
