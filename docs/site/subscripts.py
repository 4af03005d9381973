"""A Sphinx extension that lowers the subscripts of symbols such as n_e, so that the Markdown can stay plain text."""

import re

from docutils import nodes
from sphinx.application import Sphinx

#: A Greek letter, or a Latin one that stands alone, and its subscript.
_SYMBOL = re.compile(r"([\u03b1-\u03c9]|(?<![A-Za-z_])[A-Za-z])_([A-Za-z]{1,3}|[\u03b1-\u03c9])(?![A-Za-z_])")
_VERBATIM = (nodes.FixedTextElement, nodes.literal, nodes.math)


def _lower(app: Sphinx, tree: nodes.document) -> None:
    if "/reference/" in app.env.docname:  # There they are the names of arguments.
        return
    for text in list(tree.findall(nodes.Text)):
        if isinstance(text.parent, _VERBATIM) or not _SYMBOL.search(text):
            continue
        parts = enumerate(_SYMBOL.split(text))
        text.parent.replace(text, [nodes.subscript(text=it) if k % 3 == 2 else nodes.Text(it) for k, it in parts])


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the transform."""
    app.connect("doctree-read", _lower)
    return {"parallel_read_safe": True}
