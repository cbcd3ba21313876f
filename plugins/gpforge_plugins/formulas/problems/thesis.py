"""The thesis's settings for regression (chapters 4 and 8) and classification (chapter 7)."""

from typing import Any

_MEP = {"population": 100, "genes": 30, "generations": 50, "mutations": 2}
_LINEAR = {"population": 50, "genes": 12, "generations": 51, "mutations": 2, "crossover": "uniform"}
_LINEAR |= {"min_genes": 100_000, "macro_rate": 0.0, "registers": 4, "writable_inputs": True}
_KOZA = {
    "population": 500,
    "genes": 1000,
    "generations": 50,
    "subtree_rate": 0.0,
    "algorithm": "generational",
}
_OTHERS: dict[str, tuple[str | None, dict[str, Any]]] = {
    "lgp": ("add,sub,mul,div,sin", _LINEAR),
    "mslgp": ("add,sub,mul,div,sin", _LINEAR),
    "tree": ("add,sub,mul,pdiv,sin,cos,exp,plog", {**_KOZA, "elite": 0, "tournament": 7}),
    "gep": (None, {"population": 30, "generations": 50, "genes": 1, "head": 24, "algorithm": "generational"}),
    "cgp": (None, {"columns": 10, "generations": 8000, "mutations": 2}),
}


def regression(representation: str | None, functions: str) -> tuple[str, dict[str, Any]]:
    """The functions, and the search's options."""
    if representation not in _OTHERS:
        return functions, _MEP
    own, settings = _OTHERS[representation]
    return own or functions, {"representation": representation, **settings}


def classification(representation: str | None) -> dict[str, Any]:
    """The thesis classifies with IFGP; MEP takes the same settings."""
    sizes = {"population": 250, "genes": 30, "generations": 250, "mutations": 2, "crossover": "two-point"}
    return sizes | ({"representation": "ifgp"} if representation == "ifgp" else {})
