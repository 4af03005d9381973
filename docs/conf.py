"""Sphinx's settings. The sources are the whole checkout, so a link means the same in the site and in the tree."""

import shutil
import sys
from importlib import metadata
from pathlib import Path

from sphinx.application import Sphinx

SITE = Path(__file__).parent / "site"
sys.path.append(str(SITE))

project, author = "pycyclo", "The pycyclo developers"
release = metadata.version("pycyclo")
extensions = [
    *("myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"),
    *("mathml", "subscripts"),
]

root_doc = "README"
include_patterns = ["*.md", "docs/*.md", "docs/guides/*.md", "docs/reference/*.md", "docs/maintainers/*.md"]
exclude_patterns = [".*", "build", "dist"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

default_role = "py:obj"
add_module_names = False
autodoc_default_options = {"members": True}
autodoc_typehints = "none"  # The docstrings give them in words.
autosummary_generate = False
napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]  # Its own style cannot take several names on a line.
toc_object_entries_show_parents = "hide"

html_theme, html_title = "furo", f"pycyclo {release}"
html_static_path, html_css_files = ["site/style.css"], ["style.css"]
html_show_copyright = html_copy_source = False


def _add_contents(_app: Sphinx, page: str, source: list[str]) -> None:
    if page == root_doc:
        source[0] += "\n" + (SITE / "contents.md").read_text(encoding="utf-8")


def _add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.name == "html":
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def _is_field(_app: Sphinx, _kind: str, _name: str, member: object, *_others: object) -> bool | None:
    """Skip the fields of a named tuple, which its class describes."""
    return (getattr(member, "__doc__", None) or "").startswith("Alias for field") or None


def setup(app: Sphinx) -> None:
    """Make the README the front page, and tidy the reference."""
    app.connect("autodoc-skip-member", _is_field)
    app.connect("source-read", _add_contents)
    app.connect("build-finished", _add_index)
