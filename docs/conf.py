"""Sphinx's settings. The site is built from the top of the repository, so that the README is its first page."""

import re

import compmech

project, release, copyright = "compmech", compmech.__version__, "The compmech developers"
root_doc = "README"
include_patterns = ["README.md", "docs/*.md"]
exclude_patterns = [".*", "build", "dist", "out"]
extensions = ["myst_parser"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False  # a quoted value is often one to type
html_theme = "furo"


def _add_contents(app, name, source):
    """The site's menu is the README's table of pages."""
    if name == root_doc:
        pages = re.findall(r"\((docs/\w+)\.md\)", source[0].partition("## Manual")[2])
        source[0] += "\n```{toctree}\n:hidden:\n\n" + "\n".join(pages) + "\n```\n"


def setup(app):
    app.connect("source-read", _add_contents)
