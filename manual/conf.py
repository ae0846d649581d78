"""Sphinx's settings."""

project = html_title = "inertia-market"
extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "myst_nb",
    "manual.extension",
]

myst_heading_anchors = 4
myst_fence_as_directive = ["math"]
nb_execution_mode = "off"
smartquotes = False  # it would turn --flag into a dash
highlight_language = "none"

default_role = "py:obj"
add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_default_options = {
    "members": True,
    "inherited-members": "Agent, Model, BaseException, tuple, dict",
}
napoleon_attr_annotations = False  # they would show private modules
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"
copybutton_exclude = ".linenos, .gp, .go"

html_theme = "furo"
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False
