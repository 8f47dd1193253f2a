import ast

from tests.support import ROOT

BASE = {"checksums", "config", "errors", "notices", "options", "resources", "version"}
MAY_IMPORT = {
    "core": set(),
    "simulation": set(),
    "inputs": BASE | {"core"},
    "execution": BASE | {"core"},
    "outputs": BASE | {"core"},
    "analysis": BASE | {"core", "inputs", "execution", "outputs", "simulation"},
    "cli": BASE | {"analysis", "inputs", "outputs"},
}


def test_imports_run_one_way():
    for layer, allowed in MAY_IMPORT.items():
        for path in (ROOT / "sled_cli" / layer).glob("*.py"):
            modules = [
                node.module for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom)
            ]
            assert {module.split(".")[1] for module in modules if module.startswith("sled_cli.")} <= allowed | {
                layer
            }, path
