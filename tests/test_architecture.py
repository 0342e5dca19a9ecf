"""Data flows one way: see docs/architecture.md."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BASE = ("records", "model", "signals", "network")
MAY_IMPORT = {
    "records": (),
    "model": (),
    "signals": (),
    "network": ("model",),
    "methods": BASE,
    "analysis": (*BASE, "methods"),
    "guidance": (*BASE, "methods", "analysis"),
    "phasor_input": (*BASE, "methods", "analysis"),
    "studies": (*BASE, "methods", "analysis"),
    "reports": (
        "analysis.result",
        "analysis.course",
        "guidance.findings",
        "studies.findings",
        "methods.METHODS",
        "model",
    ),
    "archive": ("records", "model", "analysis", "reports"),
    "demo": ("api", "reports"),
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_flow_one_way(package):
    allowed = tuple(f"faultcli.{name}." for name in (package, "__version__", *MAY_IMPORT[package]))
    wrong = [
        (path.name, name)
        for path in (ROOT / "faultcli" / package).rglob("*.py")
        for name in imported(path)
        if name.startswith("faultcli.") and not f"{name}.".startswith(allowed)
    ]
    assert wrong == []


def test_every_package_has_a_rule_and_a_row_in_the_docs():
    packages = {path.parent.name for path in (ROOT / "faultcli").glob("*/__init__.py")}
    assert packages == {*MAY_IMPORT, "cli"}
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    assert [name for name in packages if f"| `{name}/` |" not in page] == []
