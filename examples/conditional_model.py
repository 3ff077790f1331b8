"""Choose a model for the wine data, with the settings that only that model has."""

from sklearn import datasets, model_selection, neighbors, preprocessing, svm

import evobridge as eb

features, labels = datasets.load_wine(return_X_y=True)
space = eb.Variables(
    model=eb.Choice(["svm", "neighbours"]),
    C=eb.Real(1e-2, 1e3, log=True, when={"model": "svm"}),
    kernel=eb.Choice(["linear", "rbf", "poly"], when={"model": "svm"}),
    gamma=eb.Real(1e-4, 1, log=True, when={"kernel": ["rbf", "poly"]}),
    degree=eb.Integer(2, 4, when={"kernel": "poly"}),
    k=eb.Integer(1, 31, step=2, when={"model": "neighbours"}),
)


@eb.problem(space, maximize=True, compile=False)
def accuracy(p):
    if p.model == "svm":
        model = svm.SVC(C=p.C, kernel=p.kernel, gamma=p.gamma, degree=p.degree)
    else:
        model = neighbors.KNeighborsClassifier(p.k)
    return model_selection.cross_val_score(model, preprocessing.scale(features), labels, cv=3).mean()


result = eb.solve(accuracy, budget=80, seed=1)
print(f"accuracy {result.best_value:.3f} with {space.to_json(result.best_x)}")
