"""scikit-learn estimators. They need the extra: pip install "gpforge[sklearn]"."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

try:
    from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
    from sklearn.utils.multiclass import check_classification_targets
    from sklearn.utils.validation import check_array, check_is_fitted, check_random_state, validate_data
except ImportError as error:
    raise ImportError(
        "gpforge.sklearn needs scikit-learn 1.6 or newer; install gpforge's sklearn extra"
    ) from error

from gpforge._codegen.names import Names
from gpforge._runs.api import evolve
from gpforge._runs.run import Run

__all__ = ["SymbolicClassifier", "SymbolicRegressor"]
Array = np.ndarray[Any, Any]


class _Coded(NamedTuple):
    """A column of classes that keep their own spelling and order, as a pandas Categorical's do."""

    categories: list[str]
    codes: Array


class _Symbolic(BaseEstimator):
    """The parameters are the command line's options, and `options` takes any other, by name.

    After `fit`, `run_` is the `gpforge.Run`.
    """

    _problem: ClassVar[str]

    def __init__(
        self,
        *,
        functions: str | list[str] | None = None,
        max_size: int | None = None,
        generations: int | None = None,
        time: float | None = None,
        validation_fraction: float | None = None,
        n_jobs: int | None = None,
        random_state: Any = None,
        options: dict[str, Any] | None = None,
    ) -> None:
        self.functions = functions
        self.max_size = max_size
        self.generations = generations
        self.time = time
        self.validation_fraction = validation_fraction
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.options = options

    def _evolve(self, x: Array, targets: Array, sample_weight: Any, labels: Array | None = None) -> None:
        """Equal rows are merged and sorted, so that a weight of 2 and a repeated row give the same model."""
        weights = np.ones(len(x)) if sample_weight is None else _checked_weights(sample_weight, len(x))
        rows, groups = np.unique(np.column_stack([x, targets])[weights > 0], axis=0, return_inverse=True)
        merged = np.bincount(groups.ravel(), weights[weights > 0])
        rows, merged = (np.repeat(part, 1 + (len(rows) == 1), axis=0) for part in (rows, merged))
        features = [
            str(name) for name in getattr(self, "feature_names_in_", [f"x{n}" for n in range(x.shape[1])])
        ]
        names, count = Names("text", features), targets.shape[1]
        outputs, weight = (
            [names.add("y" if count == 1 else f"y{k}") for k in range(count)],
            names.add("weight"),
        )
        data: dict[str, Any] = dict(zip([*features, *outputs], rows.T)) | {weight: merged}
        if labels is not None:
            data[outputs[0]] = _Coded([str(label) for label in labels], rows[:, -1].astype(int))
        own = {
            name: getattr(self, name)
            for name in ("functions", "max_size", "generations", "time", "validation_fraction")
        }
        own |= {"seed": check_random_state(self.random_state).randint(2**31), "test_fraction": 0}
        own["jobs"] = self.n_jobs if self.n_jobs and self.n_jobs > 0 else None
        run = evolve(
            self._problem,
            data=data,
            features=features,
            target=outputs,
            weight=weight,
            **own | (self.options or {}),
        )
        self.run_ = Run(replace(run._record, checkpoint=None), None)

    def _rows(self, x: Any) -> Array:
        check_is_fitted(self)
        return validate_data(self, x, reset=False, dtype=np.float64)

    def sympy(self) -> Any:
        """The formula as a SymPy expression over symbols named as the features; a tuple if there are several."""
        import sympy

        check_is_fitted(self)
        inputs = self.run_.spec.inputs
        symbols = {safe: sympy.Symbol(name) for safe, name in zip(Names("sympy").add_all(inputs), inputs)}
        # This text is gpforge's own printing of the program, over names that it made safe.
        return sympy.parse_expr(str(self.run_.formula), symbols)

    def export(self, format: str, out: str | os.PathLike[str] | None = None, **options: Any) -> Path:
        """As `Run.export`."""
        check_is_fitted(self)
        return self.run_.export(format, out, **options)


def _checked_weights(sample_weight: Any, rows: int) -> Array:
    weights = check_array(sample_weight, ensure_2d=False, dtype=np.float64, input_name="sample_weight")
    if weights.shape != (rows,) or weights.min() < 0:
        raise ValueError(
            f"sample_weight must hold {rows} numbers, none negative; its shape is {weights.shape}"
        )
    if not weights.any():
        raise ValueError("sample_weight must not be all zero")
    return weights


class SymbolicRegressor(RegressorMixin, _Symbolic):
    """Finds a formula for a numeric target, or one for each of several."""

    _problem = "regression"

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        X, y = validate_data(
            self, X, y, dtype=np.float64, multi_output=True, y_numeric=True, ensure_min_samples=2
        )
        self._evolve(X, np.asarray(y, float).reshape(len(X), -1), sample_weight)
        return self

    def predict(self, X: Any) -> Array:
        rows = self._rows(X)
        return self.run_.predict(rows)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags


class SymbolicClassifier(ClassifierMixin, _Symbolic):
    """Finds a formula for each class's log-odds."""

    _problem = "classification"

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        X, y = validate_data(self, X, y, dtype=np.float64, ensure_min_samples=2)
        check_classification_targets(y)
        self.classes_, numbers = np.unique(y, return_inverse=True)
        weighted = numbers if sample_weight is None else numbers[_checked_weights(sample_weight, len(X)) > 0]
        if len(np.unique(weighted)) < 2:
            raise ValueError("the samples are all of one class, and at least two classes are needed")
        self._present = np.unique(weighted)
        self._evolve(X, numbers[:, None], sample_weight, self.classes_)
        return self

    def predict(self, X: Any) -> Array:
        chosen = self.predict_proba(X).argmax(axis=1)
        return self.classes_[chosen]

    def predict_proba(self, X: Any) -> Array:
        rows, spec = self._rows(X), self.run_.spec
        found = np.zeros((len(rows), len(self.classes_)))
        found[:, self._present] = spec.probabilities(self.run_.program, rows)  # type: ignore[attr-defined]
        return found
