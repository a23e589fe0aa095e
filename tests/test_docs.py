import pathlib
import re

import pytest
from matplotlib import pyplot as plt

import cirq_nativeswap as ns

ROOT = pathlib.Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
#: A block of Python, and the block of text straight after it, which is what it prints.
EXAMPLE = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", flags=re.M | re.S)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch, capsys):
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for block, shown in EXAMPLE.findall(text):
        exec(compile(block, page.name, "exec"), namespace)
        printed = capsys.readouterr().out
        if shown or page.parent.name == "tutorials":
            assert printed == shown
    plt.close("all")


def test_the_list_of_public_names_is_what_is_exported():
    text = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    listed = re.findall(r"`([\w.]+)`", "".join(re.findall(r"^\| `.*? \|", text, flags=re.M)))
    modules = ["experiments", "plots"]
    exported = [name for name in ns.__all__ if name not in modules]
    exported += [f"{module}.{name}" for module in modules for name in getattr(ns, module).__all__]
    assert sorted(listed) == sorted(exported)


def test_the_example_with_mitiq():
    pytest.importorskip("mitiq")
    text = (ROOT / "docs/readout.md").read_text(encoding="utf-8")
    [block], found = re.findall(r"^```py\n(.*?)^```", text, flags=re.M | re.S), {}
    exec(block, found)
    assert [found["plain"], found["extrapolated"]] == pytest.approx([0.95, 1], abs=0.01)
