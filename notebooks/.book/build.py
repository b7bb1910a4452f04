"""Build the book (`make book`): the stored notebooks, the reference pages and the API.

Nothing is run. A warning of Sphinx, a broken link, or anything that a page would load
from another site makes the build fail. All that is written goes into `build/`.
"""

import inspect
import re
import shutil
import sys
from html.parser import HTMLParser
from importlib import import_module
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nbformat
from sphinx.cmd.build import build_main

HERE = Path(__file__).resolve().parent
BUILD = HERE / "build"
SOURCE, SITE = BUILD / "source", BUILD / "html"
MODULES = ["avemlib", "avemlib.problems", "avemlib.plots", "avemlib.theory"]
CONTROLS = re.compile(r"<Run all cells in JupyterLab for the controls: (.*)>")


def for_reading(cells):
    """The cells without the checks, and with a caption under each widget's picture."""
    for cell in cells:
        if "check" in cell.metadata.get("tags", []):
            continue
        yield cell
        for output in cell.get("outputs", []):
            if found := CONTROLS.match(output.get("data", {}).get("text/plain", "")):
                caption = f"In JupyterLab this picture has controls: {found[1]}."
                yield nbformat.v4.new_markdown_cell(f"{{.controls}}\n{caption}")


def public_names(module):
    """Those of `__all__`, or else the functions and classes that the module defines."""
    return getattr(module, "__all__", None) or [
        name
        for name, thing in vars(module).items()
        if not name.startswith("_")
        and getattr(thing, "__module__", None) == module.__name__
    ]


def api_page(path):
    """The text that has Sphinx document a module, under the name that users import."""
    module = import_module(path)
    page = [f"{path}\n{'=' * len(path)}", f".. automodule:: {path}"]
    for name in public_names(module):
        thing = getattr(module, name)
        if inspect.isclass(thing):
            foreign = [c for c in thing.__mro__ if "avemlib" not in c.__module__]
            page.append(
                f".. autoclass:: {name}\n   :members:\n"
                f"   :inherited-members: {', '.join(c.__name__ for c in foreign)}"
            )
        elif callable(thing):
            page.append(f".. autofunction:: {name}")
        elif not inspect.ismodule(thing):
            page.append(f".. py:data:: {name}")
    return "\n\n".join(page) + "\n"


def gather():
    """Fill the folder that Sphinx reads."""
    shutil.copytree(HERE.parent, SOURCE, ignore=shutil.ignore_patterns(".*", "results"))
    shutil.copy(HERE / "index.md", SOURCE)
    for path in SOURCE.glob("*.ipynb"):
        notebook = nbformat.read(path, 4)
        notebook.cells = list(for_reading(notebook.cells))
        nbformat.write(notebook, path)
    (SOURCE / "api").mkdir()
    for path in MODULES:
        (SOURCE / "api" / f"{path}.rst").write_text(api_page(path), encoding="utf-8")


class Page(HTMLParser):
    """A built page: its anchors, what it links to, and what it loads."""

    def __init__(self, path):
        super().__init__()
        self.anchors, self.links, self.loads = {""}, [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        self.anchors.add(attrs.get("id"))
        if address := attrs.get("href") or attrs.get("src"):
            (self.links if tag == "a" else self.loads).append(address)


def faults(site):
    """Sphinx checks the links of Markdown, but not those in HTML or in outputs."""
    paths = [path for path in site.rglob("*.html") if "_static" not in path.parts]
    pages = {path: Page(path) for path in paths}
    for path, page in pages.items():
        for address in page.links + page.loads:
            url = urlsplit(address)
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            if url.scheme or url.netloc:
                if address in page.loads and url.scheme != "data":
                    yield f"{path.relative_to(site)} loads {address} from elsewhere"
            elif not target.exists() or (
                target in pages and unquote(url.fragment) not in pages[target].anchors
            ):
                yield f"{path.relative_to(site)} has a broken link to {address}"


def main():
    shutil.rmtree(BUILD, ignore_errors=True)  # a page from the cache would not warn
    gather()
    options = ["-q", "-W", "--keep-going", "-c", HERE, "-d", BUILD / "doctrees"]
    if build_main([*map(str, options), str(SOURCE), str(SITE)]):
        return "The book has the faults above. Mend them in notebooks/ or avemlib/."
    if found := sorted(set(faults(SITE))):
        return "\n".join(found)
    print(f"The book is at {(SITE / 'index.html').as_uri()}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
