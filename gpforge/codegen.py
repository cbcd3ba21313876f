"""Help for exporters and specifications: names, statements, templates and test vectors."""

from gpforge._checks import agreement, compare, model_cases, varied_inputs
from gpforge._closed_forms import closed_form
from gpforge._escaping import comment, spreadsheet_text
from gpforge._listing import Listing, listing, tree_size
from gpforge._names import Names
from gpforge._templates import render

__all__ = [
    "Listing",
    "Names",
    "agreement",
    "closed_form",
    "comment",
    "compare",
    "listing",
    "model_cases",
    "render",
    "spreadsheet_text",
    "tree_size",
    "varied_inputs",
]
