"""Sphinx's settings. The site's source is the whole repository, so that the pages' relative links
lead to the same places on the site as in a clone."""

import re

from pygments.lexers.special import TextLexer

from vrpsd import __version__

project = html_title = "vrpsd"
release = __version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_external_toc",
    "sphinxcontrib.programoutput",
]

include_patterns = ["*.md", "docs/**", "examples/*.ipynb", "outputs/thesis/reproduction/*.md"]
exclude_patterns = [".*"]
external_toc_path = "docs/contents.yaml"

myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
smartquotes_action = "qe"  # not "D", which would turn the two hyphens of a flag into a dash
nb_execution_mode = "force"
nb_execution_raise_on_error = True
nb_execution_timeout = 300
nb_output_stderr = "remove"  # which holds the progress bars

autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings say in words what the long unions of numpy stand for
napoleon_use_ivar = True
default_role = "code"

html_theme = "furo"
html_static_path = html_css_files = ["site.css"]
html_show_copyright = html_copy_source = False

GENERATED_TABLES = ("docs/results/", "outputs/")


def give_tables_a_title(app, page, source):
    """Make a generated table a page, which is reached by links and not from the contents."""
    if page.startswith(GENERATED_TABLES):
        text = re.sub(r"(?m)^### ", "## ", source[0])
        source[0] = f"---\norphan: true\n---\n# `{page.rpartition('/')[2]}`\n\n{text}"


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", give_tables_a_title)
