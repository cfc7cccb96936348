"""Build with: sphinx-build -W docs docs/_build"""

import dataclasses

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
exclude_patterns = ["_build", "_templates", "jupyter_execute", "tables"]
templates_path = ["_templates"]
default_role = "py:obj"
myst_enable_extensions = ["deflist", "dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "force"
nb_execution_raise_on_error = True
nb_execution_timeout = 300
nb_merge_streams = True
# The fields of a dataclass are described in its docstring, and not in the table of its members.
autosummary_context = {
    "fields": {
        name: [field.name for field in dataclasses.fields(value)]
        for name, value in (vars(factorpricing) | vars(factorpricing.simulation)).items()
        if dataclasses.is_dataclass(value)
    }
}
autodoc_typehints = "none"
numpydoc_show_class_members = False
plot_include_source = True
plot_formats = [("png", 110)]
plot_html_show_formats = plot_html_show_source_link = False

html_theme = "pydata_sphinx_theme"
html_theme_options = {
    "navbar_center": [],
    "secondary_sidebar_items": {"**": []},
}
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_sidebars = {"**": ["contents"]}
html_show_sourcelink = False
