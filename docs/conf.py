"""How Sphinx builds the site: `make docs`."""

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import symcg

project = "symcg"
release = symcg.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4  # so that links to headings are those that work in a repository, and are checked
smartquotes = False  # they would turn --flag into a dash
default_role = "literal"
highlight_language = "text"

autodoc_default_options = {"members": True, "inherited-members": "object, tuple"}
autodoc_member_order = "bysource"
autodoc_typehints = "none"

html_theme = "furo"
html_show_copyright = False
html_copy_source = False
html_math_renderer = "mathml"


def _write_mathml(writer: HTML5Translator, node: nodes.Element) -> None:
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    writer.body.append(convert(node.astext(), display=display))
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    # Browsers draw MathML by themselves, so the site needs no script from another host.
    app.add_html_math_renderer("mathml", (_write_mathml, None), (_write_mathml, None))
