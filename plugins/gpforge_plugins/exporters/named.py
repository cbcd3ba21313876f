"""A formula whose constants keep their names in an export."""

from gpforge.plugin import Export, Program


def named_program(export: Export) -> tuple[Program, dict[str, float]]:
    """The program to print, and the values of the constants that follow the specification's inputs in it.

    Only a solution with a "symbolic" program in its `data` has any.
    """
    if "symbolic" not in export.data:
        return export.program, {}
    constants = export.spec.constants(export.model)
    return Program.from_json(export.data["symbolic"]), {n: c["value"] or 0.0 for n, c in constants.items()}
