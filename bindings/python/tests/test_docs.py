"""The manual's code and the example notebook."""

import doctest
import re
from pathlib import Path

import nbclient
import nbformat

import muvm

ROOT = Path(__file__).parents[3]
MANUAL = (ROOT / "docs/python.md").read_text(encoding="utf-8")


def test_the_manuals_code_runs_and_prints_what_it_says(capsys):
    Path("examples").symlink_to(ROOT / "examples")
    blocks, names = re.findall(r"```python\n(.*?)```\s*(?:```text\n(.*?)```)?", MANUAL, re.DOTALL), {}
    assert len(blocks) >= 5
    for code, printed in blocks:
        exec(code, names)
        assert capsys.readouterr().out == printed


def test_the_manual_names_every_option():
    options = muvm._options.FileOptions.__annotations__ | muvm._options.EngineOptions.__annotations__
    assert [name for name in options if f"`{name}`" not in MANUAL] == []


def test_the_packages_example():
    assert doctest.testmod(muvm, extraglobs={"muvm": muvm}) == (0, 2)


def test_the_notebook_runs_and_plays():
    path = ROOT / "bindings/python/examples/tour.ipynb"
    notebook = nbformat.read(path, as_version=4)
    nbclient.execute(notebook, cwd=path.parent)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    players = [one for one in outputs if one.get("data", {}).get("text/html", "").startswith("<audio")]
    assert len(players) == 5
    assert [one for one in outputs if one.get("name") == "stderr"] == []
