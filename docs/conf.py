"""Sphinx builds the manual from this folder: `make docs`."""

import re
from pathlib import Path

project = "rotasurf"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_title = "rotasurf"
html_show_copyright = False
myst_heading_anchors = 3
default_role = "code"
napoleon_use_ivar = True
autodoc_member_order = "bysource"
autodoc_default_options = {"members": True, "exclude-members": "set_score_request, model_config"}

ROOT = Path(__file__).parents[1]
#: Pages that lie outside this folder, and the page here that includes each.
INCLUDED = {
    "README.md": "index.md",
    "CONTRIBUTING.md": "contributing.md",
    "examples/control_loop/README.md": "control-loop.md",
}


def relinked(text, folder):
    """Links are written for the checkout, from `folder`. Point them at the manual's pages."""

    def target(link):
        path = (folder / link[1]).resolve().relative_to(ROOT).as_posix()
        return f"](/{INCLUDED.get(path, path.removeprefix('docs/'))}"

    return re.sub(r"\]\((?!http)([^)#\s]+)", target, text)


def setup(app):
    def on_read(app, name, source):
        source[0] = relinked(source[0], (ROOT / "docs" / name).parent)

    def on_include(app, path, name, source):
        source[0] = relinked(source[0], (ROOT / "docs" / path).parent)

    app.connect("source-read", on_read)
    app.connect("include-read", on_include)
