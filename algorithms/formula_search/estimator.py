"""Symbolic regression as a scikit-learn estimator."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import validation

from evobridge.algorithms.runs.solving import solve
from evobridge.arrays import Floats
from evobridge.errors import notice
from evobridge.problems.regression import regression


class FormulaRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """A scikit-learn regressor that finds a formula, by `solve(regression(X, y))`.

    Args:
        budget: The most candidates. With no `seconds` either, it is 200,000.
        seconds: The most time. A fit that ends by the clock cannot be repeated exactly.
        operators: As for `regression`.
        max_nodes: The most operators, inputs and constants in the formula.
        random_state: As everywhere in scikit-learn.

    Attributes:
        formula_: The chosen formula, which takes the columns of X.
        formulas_: That one, and then the best of each size.
    """

    def __init__(
        self,
        budget: int | None = None,
        seconds: float | None = None,
        operators: Sequence[str] | None = None,
        max_nodes: int = 63,
        random_state: Any = None,
    ) -> None:
        self.budget, self.seconds, self.operators = budget, seconds, operators
        self.max_nodes, self.random_state = max_nodes, random_state

    def _checked(self, *data: Any, **options: Any) -> Any:
        check = getattr(validation, "validate_data", None) or type(self)._validate_data  # before scikit-learn 1.6
        return check(self, *data, dtype=np.float64, **options)

    def fit(self, X: Any, y: Any) -> Self:
        X, y = self._checked(X, y, y_numeric=True)
        if hasattr(self, "feature_names_in_"):
            import pandas as pd

            X = pd.DataFrame(X, columns=self.feature_names_in_)
        seed = int(validation.check_random_state(self.random_state).randint(2**31 - 1))
        problem = regression(X, y, operators=self.operators, max_nodes=self.max_nodes)
        result = solve(problem, budget=self.budget, seconds=self.seconds, seed=seed)
        if warning := problem.model(result.best_x).warning:
            notice(warning)
        self.formula_, self.formulas_ = result.best_x, result.finalists
        return self

    def predict(self, X: Any) -> Floats:
        validation.check_is_fitted(self)
        return np.asarray(self.formula_(*self._checked(X, reset=False).T))
