"""scikit-learn estimators. They need the extra: pip install "gpforge[sklearn]"."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

try:
    from joblib import effective_n_jobs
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
_PASSED_ON = ("functions", "max_size", "generations", "time", "validation_fraction")


class _Categorical(NamedTuple):
    """A column of classes that keep their own spelling and order, as a pandas Categorical's do."""

    categories: list[str]
    codes: Array


class _Symbolic(BaseEstimator):
    """What the two estimators share: their parameters, the search and the exports."""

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

    def _features(self, count: int) -> list[str]:
        return list(map(str, getattr(self, "feature_names_in_", [f"x{n}" for n in range(count)])))

    def _evolve(self, inputs: dict[str, Any], targets: dict[str, Any], weights: Array, **more: Any) -> None:
        weight = Names("text", [*inputs, *targets]).add("weight")
        given = {name: getattr(self, name) for name in _PASSED_ON} | more
        given |= {"seed": check_random_state(self.random_state).randint(2**31), "test_fraction": 0}
        given["jobs"] = effective_n_jobs(self.n_jobs or None)
        given |= self.options or {}
        data = inputs | targets | {weight: weights}
        run = evolve(self._problem, data=data, features=[*inputs], target=[*targets], weight=weight, **given)
        self.run_ = Run(replace(run._record, checkpoint=None), None)

    def _rows(self, x: Any) -> Array:
        check_is_fitted(self)
        return validate_data(
            self, x, reset=False, dtype=np.float64, ensure_min_features=min(self.n_features_in_, 1)
        )

    def sympy(self) -> Any:
        """The fitted formula, for SymPy.

        Returns
        -------
        formula : sympy.Expr or tuple of sympy.Expr
            An expression over symbols named as the features; a tuple if there are several outputs.
        """
        import sympy

        check_is_fitted(self)
        inputs = self.run_.spec.inputs
        symbols = {safe: sympy.Symbol(name) for safe, name in zip(Names("sympy").add_all(inputs), inputs)}
        # This text is gpforge's own printing of the program, over names that it made safe.
        return sympy.parse_expr(str(self.run_.formula), symbols)

    def export(self, format: str, out: str | os.PathLike[str] | None = None, **options: Any) -> Path:
        """Write the fitted formula as source code.

        Parameters
        ----------
        format : str
            A format of `gpforge export`, such as "c", "python" or "latex".
        out : str or path-like, default=None
            The file to write. None means the export's own name, in the current folder.
        **options : dict
            The other options of `gpforge export`, such as `name` and `pick`.

        Returns
        -------
        path : pathlib.Path
            The file that was written.
        """
        check_is_fitted(self)
        return self.run_.export(format, out, **options)


def _merged(x: Array, targets: Array, weights: Array) -> tuple[Array, Array, Array]:
    """Equal rows as one, and all sorted, so that a weight of 2 and a repeated row give the same model."""
    rows, groups = np.unique(np.column_stack([x, targets])[weights > 0], axis=0, return_inverse=True)
    merged = np.bincount(groups.ravel(), weights[weights > 0])
    rows, merged = (np.repeat(part, 1 + (len(rows) == 1), axis=0) for part in (rows, merged))
    return rows[:, : x.shape[1]], rows[:, x.shape[1] :], merged


def _checked_weights(sample_weight: Any, rows: int) -> Array:
    if sample_weight is None:
        return np.ones(rows)
    weights = check_array(sample_weight, ensure_2d=False, dtype=np.float64, input_name="sample_weight")
    if weights.shape != (rows,) or weights.min() < 0:
        raise ValueError(
            f"sample_weight must hold {rows} numbers, none negative; its shape is {weights.shape}"
        )
    if not weights.any():
        raise ValueError("sample_weight must not be all zero")
    return weights


class SymbolicRegressor(RegressorMixin, _Symbolic):
    """Symbolic regression: finds a formula for a numeric target, or one for each of several.

    Parameters
    ----------
    functions : str or list of str, default=None
        The operations allowed, such as "add,sub,mul,div,sin". None means the problem's usual set.
    max_size : int, default=None
        The most nodes that a formula may have.
    generations : int, default=None
        The length of the search. With neither this nor `time`, the size of the table sets it.
    time : float, default=None
        Seconds to search for. The result then depends on the machine's speed.
    validation_fraction : float, default=None
        The share of the rows that choose the formula, as `--validation-fraction`.
    n_jobs : int, default=None
        The number of threads. None means 1, unless in a `joblib.parallel_config` context, and -1 means
        all cores. It changes the speed and never the result.
    random_state : int, RandomState instance or None, default=None
        Seeds the search. Pass an int for the same formula from every fit.
    options : dict, default=None
        Any other options of `gpforge.evolve`, by name, such as {"islands": 1}.
    model : str, default=None
        The formula's form, such as "Vmax*x0/(Km + x0)". A name that is no feature is a constant to fit, and a
        call such as f(x1) is a hole to evolve.
    guess, bounds, fix : dict, default=None
        By the name of a constant of the model: a starting value, a pair of bounds of which either may be None,
        and a known value.
    units : bool or dict, default=False
        Allow only dimensionally consistent formulas. A dict gives the units by name, such as
        {"x0": "km", "y": "h"}; with True they must be in the names, as in "length [m]".
    lags : int, default=None
        The rows are a series, oldest first, and so many earlier values of each column are inputs too.

    Attributes
    ----------
    run_ : gpforge.Run
        The finished run, with its formula, its front and its scores.
    constants_ : dict
        By name, each fitted constant's "value" and "standard_error", and any "unit".
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if `X` had names that are all strings. Otherwise formulas call them x0, x1 and so on.

    Examples
    --------
    >>> X = [[a, b] for a in range(1, 7) for b in range(1, 7)]
    >>> SymbolicRegressor(random_state=0).fit(X, [a * b for a, b in X]).sympy()
    x0*x1
    """

    _problem = "regression"
    _last_rows: Mapping[str, Array] = MappingProxyType({})
    """With lags, the end of the series, by column."""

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
        model: str | None = None,
        guess: dict[str, float] | None = None,
        bounds: dict[str, tuple[float | None, float | None]] | None = None,
        fix: dict[str, float] | None = None,
        units: bool | dict[str, str] = False,
        lags: int | None = None,
    ) -> None:
        super().__init__(
            functions=functions,
            max_size=max_size,
            generations=generations,
            time=time,
            validation_fraction=validation_fraction,
            n_jobs=n_jobs,
            random_state=random_state,
            options=options,
        )
        self.model = model
        self.guess = guess
        self.bounds = bounds
        self.fix = fix
        self.units = units
        self.lags = lags

    def _knowledge(self) -> dict[str, Any]:
        """The options for what the user knows, whether they came as parameters or in `options`."""
        known = {name: getattr(self, name) for name in ("model", "guess", "bounds", "fix", "units", "lags")}
        known |= {"units": True, "unit": self.units} if isinstance(self.units, dict) else {}
        known |= {name: value for name, value in (self.options or {}).items() if name in known}
        return {name: value for name, value in known.items() if value is not None and value is not False}

    def _targets(self, names: list[Any], features: list[str], count: int) -> list[str]:
        """They are y, or y0, y1 and so on. A model, a unit or a lag may refer to one, so there their own names stay."""
        known = self._knowledge()
        if (
            known
            and "y" not in known.get("unit", ())
            and all(isinstance(n, str) and n not in features for n in names)
        ):
            return names
        taken = Names("text", features)
        return [taken.add("y" if count == 1 else f"y{k}") for k in range(count)]

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Search for a formula that gives `y` from `X`.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The inputs, which must be finite numbers. With `lags`, None means that there are no others.
        y : array-like of shape (n_samples,) or (n_samples, n_targets)
            The values to predict.
        sample_weight : array-like of shape (n_samples,), default=None
            A weight of 2 counts as a repeated row, and a weight of 0 leaves the row out.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        known, names = self._knowledge(), list(getattr(y, "columns", [getattr(y, "name", None)]))
        checks = {"dtype": np.float64, "multi_output": True, "y_numeric": True, "ensure_min_samples": 2}
        if "lags" in known:
            X, checks["ensure_min_features"] = np.zeros((len(y), 0)) if X is None else X, 0
        X, y = validate_data(self, X, y, **checks)
        y, weights = np.asarray(y, float).reshape(len(X), -1), _checked_weights(sample_weight, len(X))
        if not known.keys() & {"model", "lags"}:  # Standard errors count the rows, and lags need their order.
            X, y, weights = _merged(X, y, weights)
        features = self._features(X.shape[1])
        inputs, targets = dict(zip(features, X.T)), dict(zip(self._targets(names, features, y.shape[1]), y.T))
        self._evolve(inputs, targets, weights, **known, time_column="none" if "lags" in known else None)
        if list(self.run_.spec.outputs) != list(targets):
            raise ValueError("the left side of model must be the target alone; transform y before fitting")
        self.constants_ = self.run_.spec.constants(self.run_.program)
        last = self.run_.options["lags"]
        self._last_rows = {name: column[-last:].copy() for name, column in (inputs | targets).items() if last}
        return self

    def predict(self, X: Any) -> Array:
        """Evaluate the formula. With `lags`, the rows are those that follow the series, and this is `forecast`.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The inputs, with the columns that `fit` saw.

        Returns
        -------
        y : ndarray of shape (n_samples,) or (n_samples, n_targets)
            The formula's values.
        """
        rows = self._rows(X)
        return self.forecast(len(rows), X) if self._last_rows else self.run_.predict(rows)

    def forecast(self, steps: int, X: Any = None) -> Array:
        """With `lags`, run the formula on from the end of the series that `fit` saw.

        Parameters
        ----------
        steps : int
            How many values to predict. Each step reads the predictions before it.
        X : array-like of shape (steps, n_features), default=None
            The other inputs at those steps, if the formula needs them.

        Returns
        -------
        y : ndarray of shape (steps,) or (steps, n_targets)
            The next values.
        """
        check_is_fitted(self)
        if not self._last_rows:
            raise ValueError("a forecast needs an estimator that was fitted with lags")
        ahead = np.zeros((0, 0)) if X is None else self._rows(X)
        later = [*ahead.T, *np.full((len(self._last_rows) - ahead.shape[1], len(ahead)), np.nan)]
        columns = {name: np.r_[past, more] for (name, past), more in zip(self._last_rows.items(), later)}
        return self.run_.forecast(columns, steps)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags


class SymbolicClassifier(ClassifierMixin, _Symbolic):
    """A classifier whose model is a formula for the log-odds, or with more than two classes one for each.

    Parameters
    ----------
    functions : str or list of str, default=None
        The operations allowed, such as "add,sub,mul,div,sin". None means the problem's usual set.
    max_size : int, default=None
        The most nodes that a formula may have.
    generations : int, default=None
        The length of the search. With neither this nor `time`, the size of the table sets it.
    time : float, default=None
        Seconds to search for. The result then depends on the machine's speed.
    validation_fraction : float, default=None
        The share of the rows that choose the formula, as `--validation-fraction`.
    n_jobs : int, default=None
        The number of threads. None means 1, unless in a `joblib.parallel_config` context, and -1 means
        all cores. It changes the speed and never the result.
    random_state : int, RandomState instance or None, default=None
        Seeds the search. Pass an int for the same formula from every fit.
    options : dict, default=None
        Any other options of `gpforge.evolve`, by name, such as {"islands": 1}.

    Attributes
    ----------
    run_ : gpforge.Run
        The finished run, with its formula, its front and its scores.
    classes_ : ndarray of shape (n_classes,)
        The labels, in the order of the columns of `predict_proba`.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if `X` had names that are all strings. Otherwise formulas call them x0, x1 and so on.

    Examples
    --------
    >>> X, y = [[n] for n in range(20)], ["low"] * 10 + ["high"] * 10
    >>> SymbolicClassifier(generations=3, random_state=0).fit(X, y).predict([[2], [17]]).tolist()
    ['low', 'high']
    """

    _problem = "classification"

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Search for formulas that tell the classes apart.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The inputs, which must be finite numbers.
        y : array-like of shape (n_samples,)
            The labels, of at least two classes.
        sample_weight : array-like of shape (n_samples,), default=None
            A weight of 2 counts as a repeated row, and a weight of 0 leaves the row out.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        X, y = validate_data(self, X, y, dtype=np.float64, ensure_min_samples=2)
        check_classification_targets(y)
        self.classes_, numbers = np.unique(y, return_inverse=True)
        weights = _checked_weights(sample_weight, len(X))
        weighted = numbers[weights > 0]
        if len(np.unique(weighted)) < 2:
            raise ValueError("the samples are all of one class, and at least two classes are needed")
        self._present = np.unique(weighted)
        features, (X, codes, weights) = self._features(X.shape[1]), _merged(X, numbers, weights)
        classes = _Categorical([str(label) for label in self.classes_], codes[:, 0].astype(int))
        self._evolve(dict(zip(features, X.T)), {Names("text", features).add("y"): classes}, weights)
        return self

    def predict(self, X: Any) -> Array:
        """Give each row its most probable class.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The inputs, with the columns that `fit` saw.

        Returns
        -------
        y : ndarray of shape (n_samples,)
            Labels from `classes_`.
        """
        chosen = self.predict_proba(X).argmax(axis=1)
        return self.classes_[chosen]

    def predict_proba(self, X: Any) -> Array:
        """Estimate the probability of each class.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The inputs, with the columns that `fit` saw.

        Returns
        -------
        p : ndarray of shape (n_samples, n_classes)
            The probabilities, in the order of `classes_`.
        """
        rows, spec = self._rows(X), self.run_.spec
        found = np.zeros((len(rows), len(self.classes_)))
        found[:, self._present] = spec.probabilities(self.run_.program, rows)  # type: ignore[attr-defined]
        return found
