"""Sphinx settings for the manual. `make docs` builds it, and runs the worked cases."""

from projcut import __version__

project = "projcut"
release = __version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
html_theme = "furo"
html_show_copyright = False
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
# Only the engine calls these methods of the families and strategies.
autodoc_default_options = {"exclude-members": "faults, guess, guides, prepare, reduce, turns"}
napoleon_use_ivar = True
suppress_warnings = ["ref.python"]  # several classes have an attribute `cuts`
sphinx_gallery_conf = {
    "examples_dirs": "../examples/cases",
    "gallery_dirs": "cases",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "capture_repr": (),
    "download_all_examples": False,
    "write_computation_times": False,
    "show_signature": False,
    "run_stale_examples": True,  # as their logs depend on projcut too
}
