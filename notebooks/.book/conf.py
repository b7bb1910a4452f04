"""Sphinx's settings for the book, which `build.py` makes."""

import re

MARKUP = re.compile(r"[|*]|_(?![^\W_])")  # an underscore only where it ends a word

project = html_title = "Adaptive virtual elements"
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",
]

suppress_warnings = ["ref.python"]  # types are in words, so a name there is no link

nb_execution_mode = "off"
nb_code_prompt_show, nb_code_prompt_hide = "Show the code", "Hide the code"
myst_enable_extensions = ["dollarmath", "attrs_block"]
myst_dmath_double_inline = True
myst_heading_anchors = 4

default_role = "literal"  # a docstring's `name` is code
add_module_names = False
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_default_options = {"exclude-members": "set"}  # matplotlib adds it to Figure
napoleon_use_ivar = True
napoleon_use_param = napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "sphinx_book_theme"
html_static_path, html_css_files = ["static"], ["book.css"]
html_copy_source = html_show_copyright = False
html_show_search_summary = False  # excerpts cannot be fetched without a server
html_context = {"default_mode": "light"}  # the stored pictures are on white
html_theme_options = {
    "use_download_button": False,
    "navbar_persistent": [],  # the search is in the side bar already
    "footer_content_items": [],
}


def plain_text(app, what, name, thing, options, lines):
    """Docstrings are written for `help`, and mean no markup by |E| or u_*.

    An indented block between paragraphs, such as a formula, is kept as it stands.
    """
    result, verbatim, in_sections = [], False, False
    for before, line in zip(["", *lines], lines):
        in_sections |= line.startswith("---")  # there indentation is numpydoc's
        if not before:
            verbatim = line.lstrip().startswith(">>>")
            if line.startswith(" ") and not in_sections:
                result += ["::", ""]
                verbatim = True
        parts = re.split("(`[^`]*`)", line)
        parts[::2] = [MARKUP.sub(r"\\\g<0>", part) for part in parts[::2]]
        result.append(line if verbatim else "".join(parts))
    lines[:] = result


def bare_field(app, what, name, thing, skip, options):
    """Leave out the fields of a named tuple: its signature lists them."""
    return str(thing.__doc__).startswith("Alias for field number") or None


def setup(app):
    app.connect("autodoc-skip-member", bare_field)
    app.connect("autodoc-process-docstring", plain_text, 400)  # before napoleon
