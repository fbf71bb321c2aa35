import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "tloho_geo"
STAGES = ["roads", "events", "baseline", "models", "findings", "views"]
HELPERS = {"archives", "arrays", "errors", "progress", "storage"}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("tloho_geo"):
            yield node.module.split(".")[1] if "." in node.module else node.names[0].name


def test_imports_never_point_back():
    for rank, stage in enumerate(STAGES):
        allowed = HELPERS | ({"models"} if stage == "models" else set(STAGES[: rank + 1]))
        for path in (PACKAGE / stage).rglob("*.py"):
            # The dashboard starts analyses, as the command line does.
            if "dashboard" not in path.relative_to(PACKAGE).parts:
                assert set(imported(path)) <= allowed, path
