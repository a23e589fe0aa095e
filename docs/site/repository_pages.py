"""A MkDocs hook that adds the README and CONTRIBUTING.md, and points links at the site's pages.

Links are written for the repository, so that every page also reads well as a plain file.
"""

import pathlib
import posixpath
import re

from mkdocs.structure.files import File

ROOT = pathlib.Path(__file__).resolve().parents[2]
#: The pages of what lies outside docs/.
PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}
LINK = re.compile(r"(?<=\]\()(?!https?:)[^)#\s]+")


def on_files(files, config):
    for source, page in PAGES.items():
        files.append(File.generated(config, page, abs_src_path=str(ROOT / source)))
    return files


def on_page_markdown(markdown, page, config, files):
    folder = posixpath.dirname(page.file.src_uri)
    source_folder = folder if page.file.generated_by else posixpath.join("docs", folder)

    def on_site(link):
        target = posixpath.normpath(posixpath.join(source_folder, link[0]))
        if target == "notebooks":
            target = "notebooks/index.md"
        target = PAGES.get(target, target).removeprefix("docs/").replace(".ipynb", ".md")
        return posixpath.relpath(target, folder or ".")

    return LINK.sub(on_site, markdown)
