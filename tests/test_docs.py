import pathlib
import re

import pytest
from matplotlib import pyplot as plt

import cirq_nativeswap as ns

ROOT = pathlib.Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for block in re.findall(r"^```python\n(.*?)^```", text, flags=re.M | re.S):
        exec(compile(block, page.name, "exec"), namespace)
    plt.close("all")


@pytest.mark.parametrize("module", [ns, ns.experiments, ns.plots], ids=lambda m: m.__name__)
def test_every_public_name_is_in_the_reference(module):
    reference = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert [
        name for name in module.__all__ if not re.search(rf"`[\w.]*\b{name}\b", reference)
    ] == []


def test_the_example_with_mitiq():
    pytest.importorskip("mitiq")
    text = (ROOT / "docs/readout.md").read_text(encoding="utf-8")
    [block], found = re.findall(r"^```py\n(.*?)^```", text, flags=re.M | re.S), {}
    exec(block, found)
    assert [found["plain"], found["extrapolated"]] == pytest.approx([0.95, 1], abs=0.01)
