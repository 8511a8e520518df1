import ast
from pathlib import Path

import allocgym

LAYERS = ["cli", "bench", "agents", "baselines", "envs", "data", "problems", "solvers"]
PACKAGE = Path(allocgym.__file__).parent


def depth(name):
    """The modules at the top of the package lie below all layers."""
    return LAYERS.index(name) if name in LAYERS else len(LAYERS)


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_run_down_the_layers():
    entries = {PACKAGE / "__init__.py", PACKAGE / "__main__.py"}
    upward = [
        f"{path.relative_to(PACKAGE)} imports {name}"
        for path in set(PACKAGE.rglob("*.py")) - entries
        for name in imported(path)
        if name.startswith("allocgym.")
        and depth(name.split(".")[1]) < depth(path.relative_to(PACKAGE).parts[0])
    ]
    assert upward == []
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)
