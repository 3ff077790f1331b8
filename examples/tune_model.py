"""Tune a support vector machine on the wine data, under all three frameworks."""

from sklearn.datasets import load_wine
from sklearn.model_selection import cross_val_score
from sklearn.preprocessing import scale
from sklearn.svm import SVC

import evobridge as eb

features, labels = load_wine(return_X_y=True)
space = eb.Variables(
    C=eb.Real(1e-2, 1e3, log=True),
    gamma=eb.Real(1e-4, 1, log=True),
    kernel=eb.Choice(["rbf", "poly", "sigmoid"]),
    degree=eb.Integer(2, 4),
    columns=eb.Subset(13, 4),
)


@eb.problem(space, maximize=True, compile=False)
def accuracy(p):
    model = SVC(C=p.C, gamma=p.gamma, kernel=p.kernel, degree=p.degree)
    return cross_val_score(model, scale(features[:, p.columns]), labels, cv=3).mean()


results = {}
for algorithm in ("deap.ga:population=12", "pymoo.ga:population=12", "nevergrad.TwoPointsDE:popsize=12"):
    results[algorithm] = result = eb.solve(accuracy, algorithm, budget=100, seed=1)
    print(f"{algorithm}: {result.best_value:.3f} with {result.best_x}")
