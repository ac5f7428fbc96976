"""Sphinx's settings. The source folder is the project's, so that GitHub's links work here too."""

from benchsuite import __version__

project = "isac-benchsuite"
release = __version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_external_toc",
]
external_toc_path = "docs/contents.yml"
include_patterns = [
    "*.md",
    "docs/**",
    "examples/*.ipynb",
    "results/README.md",
    "results/**/report.md",
]
exclude_patterns = [".*", "build", "runs", "**/.ipynb_checkpoints"]

myst_enable_extensions = ["dollarmath", "html_image"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3

nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 600
nb_output_stderr = "remove"  # progress bars

default_role = "code"
napoleon_use_ivar = True
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings say what each argument takes

smartquotes = False  # quotes in docstrings are Python's
html_theme = "furo"
html_title = project
html_show_copyright = False
html_copy_source = False
