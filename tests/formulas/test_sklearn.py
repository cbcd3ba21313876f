import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
import sympy
from sklearn.utils.estimator_checks import check_estimator

from gpforge.sklearn import SymbolicClassifier, SymbolicRegressor
from helpers import import_file

FRAME = pd.DataFrame(np.random.default_rng(0).uniform(1, 3, (80, 2)), columns=["lambda", "flow rate"])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("estimator", [SymbolicRegressor, SymbolicClassifier])
def test_check_estimator(estimator):
    results = check_estimator(estimator(generations=1, max_size=20, options={"islands": 1}), on_fail=None)
    assert len(results) > 50
    assert [(r["check_name"], r["exception"]) for r in results if r["status"] == "failed"] == []


def test_regressor_on_a_frame():
    model = pickle.loads(
        pickle.dumps(SymbolicRegressor(random_state=0).fit(FRAME, FRAME["lambda"] / FRAME["flow rate"]))
    )
    assert model.sympy() == sympy.Symbol("lambda") / sympy.Symbol("flow rate")
    assert import_file(model.export("python")).predict([3, 2]) == 1.5


def test_classifier_keeps_its_labels():
    labels = np.where(FRAME["lambda"] > 2, "NA", "None")
    model = SymbolicClassifier(generations=3, random_state=0).fit(FRAME, labels)
    assert model.score(FRAME, labels) > 0.95
    assert import_file(model.export("python")).predict([3, 2]) == "NA"


@pytest.mark.parametrize(("n_jobs", "threads"), [(None, 1), (3, 3), (-1, joblib.cpu_count())])
def test_n_jobs_means_what_it_does_in_scikit_learn(n_jobs, threads, monkeypatch):
    def evolve(*_, jobs, **__):
        raise StopIteration(jobs)

    monkeypatch.setattr("gpforge.sklearn.evolve", evolve)
    with pytest.raises(StopIteration, match=f"^{threads}$"):
        SymbolicRegressor(n_jobs=n_jobs).fit(FRAME, FRAME["lambda"])
