"""Quick checks. The site's build runs the notebooks: see docs/site/notebook_pages.py."""

import json
import pathlib

import pytest

NOTEBOOKS = sorted((pathlib.Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_has_a_title_valid_python_and_no_outputs(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    assert cells[0]["cell_type"] == "markdown" and "".join(cells[0]["source"]).startswith("# ")
    for cell in cells:
        assert not cell.get("outputs"), "Commit it without outputs."
        if cell["cell_type"] == "code":
            compile("".join(cell["source"]), path.name, "exec")
