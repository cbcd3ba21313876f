"""Help for exporters and specifications: names, statements, templates and test vectors."""

from gpforge._codegen.closed_forms import closed_form
from gpforge._codegen.escaping import comment, spreadsheet_text
from gpforge._codegen.listing import Listing, listing, tree_size
from gpforge._codegen.names import Names
from gpforge._codegen.templates import render
from gpforge._tasks.checks import agreement, compare, model_cases, varied_inputs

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
