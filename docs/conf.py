"""Build with: sphinx-build -W docs docs/_build"""

import factorpricing

project = html_title = "factorpricing"
author = "The factorpricing developers"
copyright = f"2026, {author}"
release = factorpricing.__version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "matplotlib.sphinxext.plot_directive",
]
exclude_patterns = ["_build", "jupyter_execute"]
default_role = "py:obj"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "force"
nb_execution_raise_on_error = True
nb_execution_timeout = 300
nb_merge_streams = True
autodoc_member_order = "bysource"
autodoc_typehints = "none"
numpydoc_show_class_members = False
plot_include_source = True
plot_formats = [("png", 110)]
plot_html_show_formats = plot_html_show_source_link = False

html_theme = "pydata_sphinx_theme"
html_theme_options = {
    "navbar_align": "left",
    "secondary_sidebar_items": {"api": ["page-toc"], "**": []},
}
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_sidebars = {"index": []}
html_show_sourcelink = False
