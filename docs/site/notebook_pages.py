"""A MkDocs hook that runs each notebook, and makes a page of it with its outputs.

The environment variable NOTEBOOKS chooses what runs:

    run      Every notebook. This is the default.
    cached   Those whose text has changed since they last ran, whatever the package has done.
    skip     None. The pages have no outputs.
"""

import base64
import hashlib
import logging
import os
import pathlib
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

import nbclient
import nbformat
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File
from nbclient.exceptions import CellExecutionError

ROOT = pathlib.Path(__file__).resolve().parents[2]
CACHE = ROOT / "build" / "notebooks"
MODES = ("run", "cached", "skip")
SECONDS_FOR_A_CELL = 600

log = logging.getLogger("mkdocs.hooks.notebooks")


def on_files(files, config):
    mode = os.environ.get("NOTEBOOKS", "run")
    if mode not in MODES:
        raise PluginError(f"NOTEBOOKS must be one of {', '.join(MODES)}. Got {mode!r}.")
    paths = sorted((ROOT / "notebooks").glob("*.ipynb"))
    # Each notebook has a kernel of its own, so threads are enough to use every core.
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        notebooks = list(pool.map(lambda path: _notebook(path, mode), paths))

    [section] = [entry["Notebooks"] for entry in config.nav if "Notebooks" in entry]
    index = "# Notebooks\n\nThese are in the repository's folder `notebooks`. All is simulated.\n\n"
    for path, notebook in zip(paths, notebooks):
        text, pictures = as_markdown(notebook, path.stem)
        for name, content in {f"{path.stem}.md": text, **pictures}.items():
            files.append(File.generated(config, f"notebooks/{name}", content=content))
        section.append(f"notebooks/{path.stem}.md")
        index += f"- [{text.splitlines()[0].removeprefix('# ')}]({path.name})\n"
    files.append(File.generated(config, "notebooks/index.md", content=index))
    return files


def _notebook(path: pathlib.Path, mode: str) -> nbformat.NotebookNode:
    if mode == "skip":
        return nbformat.read(path, as_version=4)
    saved = CACHE / f"{path.stem}-{hashlib.sha256(path.read_bytes()).hexdigest()[:12]}.ipynb"
    if mode == "run" or not saved.exists():
        start = time.monotonic()
        notebook = executed(path)
        log.info("Ran %s in %.0f s", path.name, time.monotonic() - start)
        CACHE.mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook, saved)
    return nbformat.read(saved, as_version=4)


def executed(path: pathlib.Path) -> nbformat.NotebookNode:
    """Returns a notebook with its outputs. It must run without an error, and draw something."""
    notebook = nbformat.read(path, as_version=4)
    # With a backend of the caller's, the plots would not land in the notebook.
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    client = nbclient.NotebookClient(notebook, timeout=SECONDS_FOR_A_CELL, startup_timeout=300)
    with tempfile.TemporaryDirectory() as folder:
        try:
            client.execute(cwd=folder, env=environment | {"TQDM_DISABLE": "1"})
        except CellExecutionError as error:
            raise PluginError(f"{path.name} failed. {error}") from None
    if not as_markdown(notebook, path.stem)[1]:
        raise PluginError(f"{path.name} draws nothing.")
    return notebook


def as_markdown(notebook: nbformat.NotebookNode, stem: str) -> tuple[str, dict[str, bytes]]:
    """Returns the text of a notebook's page, and the pictures that it shows, by file name."""
    parts, pictures = [], {}
    for cell in notebook.cells:
        parts.append(
            f"````python\n{cell.source}\n````" if cell.cell_type == "code" else cell.source
        )
        printed = ""
        for output in cell.get("outputs", []):
            data = output.get("data", {"text/plain": output.get("text", "")})
            if "image/png" in data:
                name = f"{stem}-{len(pictures) + 1}.png"
                pictures[name] = base64.b64decode(data["image/png"])
                shown = f"![Plot {len(pictures)}]({name})"
            else:
                shown = data.get("text/markdown") or data.get("text/html")
            if shown:
                parts += [_as_text(printed), shown]
                printed = ""
            else:
                printed += data.get("text/plain", "")
        parts.append(_as_text(printed))
    return "\n\n".join(filter(None, parts)) + "\n", pictures


def _as_text(printed: str) -> str:
    return printed and f"````text\n{printed.rstrip()}\n````"
