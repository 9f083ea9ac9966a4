"""Sphinx's settings for the manual as a site. The source folder is the project's root, so that the README is a page."""

from importlib.metadata import version as installed_version

project = "neurofold"
release = installed_version("neurofold")
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
include_patterns = ["*.md", "index.rst", "docs/*.md", "docs/*.rst", "docs/tasks/*.md"]
html_theme = "furo"
html_copy_source = False
html_show_copyright = False
myst_heading_anchors = 4
default_role = "literal"
highlight_language = "none"
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
napoleon_google_docstring = False
napoleon_use_ivar = True
autodoc_default_options = {
    "exclude-members": "set_fit_request, set_transform_request, set_predict_request, set_score_request"
}
