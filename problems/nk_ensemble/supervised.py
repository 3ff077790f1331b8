"""An ensemble that predicts: a series, a number or a class."""

from pathlib import Path
from typing import Any

import numpy as np

from evobridge.arrays import Floats, Ints
from evobridge.display.figures import COLOURS, label
from evobridge.errors import InputError, notice
from evobridge.files.output import write_csv
from evobridge.problems.nk_ensemble.datasets import Dataset
from evobridge.problems.nk_ensemble.model import Model, probes_of
from evobridge.problems.nk_ensemble.network import Outputs, Plan, Scales, random_network
from evobridge.problems.nk_ensemble.problem import Ensemble
from evobridge.problems.nk_ensemble.trends import forecast_readout, with_trend_neurons

_SCALES = Scales(feed=0.5, spectral_radius=0.9, bias=0.3)
_FLAT = 1e-9  # a spread below this is rounding
_BASELINES = {"regression": "training mean", "classification": "majority class"}


class Predictor(Ensemble):
    """An output's fitness is its squared correlation with the target, or 0 if the correlation is negative.

    With classes, the outputs take them in turn, and an output's target is whether a row is of its class.
    """

    def __init__(self, dataset: Dataset, plan: Plan) -> None:
        # A forecast's vote is the change from the present value. Any other vote is the answer itself.
        self.origins = (
            dataset.present if dataset.task == "forecast" and dataset.present is not None else 0 * dataset.truth
        )
        classes, truth = len(dataset.classes), dataset.truth[dataset.train] - self.origins[dataset.train]
        if plan.n < classes:
            raise InputError(f"nk_ensemble: each of the {classes} classes needs an output, so n={plan.n} is too few")
        self.dataset, self.task, self.baseline_name = dataset, dataset.task, _BASELINES.get(dataset.task, "last value")
        self.metric, self.higher_is_better = ("accuracy", True) if classes else ("rmse", False)
        self.network = random_network(dataset.inputs.shape[1], plan, _SCALES)
        self.series, self._warned = dataset.target.rpartition("(")[0], ""
        if self.task == "forecast":
            self.network = with_trend_neurons(self.network, dataset.features, self.series)
        probes = probes_of(self.task, self.network, dataset.inputs)
        self.train_probes, self.test_probes = probes[dataset.train], probes[dataset.test]
        self.last_probes = probes[len(dataset.truth) :].copy()
        self.targets = np.eye(classes)[truth.astype(int)] if classes else truth[:, None]
        outputs = Outputs(plan.rng.normal(size=(plan.n, plan.k + 1)))
        self.spreads, correlations = self._try_alone(outputs)
        super().__init__(outputs, np.maximum(correlations, 0) ** 2)

    def _try_alone(self, outputs: Outputs) -> tuple[Floats, Floats]:
        """Each output's spread and correlation under each mask. Outputs are linear, so covariances give them all."""
        probes = np.ascontiguousarray((self.train_probes - self.train_probes.mean(axis=0)).T)
        targets = ((self.targets - self.targets.mean(axis=0)) / self.targets.std(axis=0)).T
        masks, spreads, covariances = outputs.masks, [], []
        for output, (own, weights) in enumerate(zip(outputs.probes, outputs.weights, strict=True)):
            signals = probes[own] * weights[:, None]  # einsum, as BLAS would add up in an order of the machine's own
            among = np.einsum("ar,br->ab", signals, signals) / signals.shape[1]
            with_target = np.einsum("ar,r->a", signals, targets[output % len(targets)]) / signals.shape[1]
            spreads.append(np.sqrt(np.einsum("ma,ab,mb->m", masks, among, masks).clip(0)))
            covariances.append(np.einsum("ma,a->m", masks, with_target))
        varying = np.where(np.array(spreads) > _FLAT, spreads, np.inf)
        return varying, np.array(covariances) / varying

    def model(self, x: Any) -> Model:
        """Each output counts by its fitness, at one spread. The vote is given the target's mean and spread.

        In a forecast that would mostly amplify noise, so there the vote counts only as far as training bears it out.
        """
        x, columns = self.space.check(x), self.targets.shape[1]
        fitness, spread = (self.outputs.own_entries(table, x) for table in (self.fitnesses, self.spreads))
        shares = fitness / (fitness.max() or 1) / spread
        turns = np.arange(len(x)) % columns
        readout = np.column_stack([self.outputs.vote(x, shares * (turns == column)) for column in range(columns)])
        votes = np.einsum("rp,pc->rc", self.train_probes[:, : len(x)], readout)
        if self.task == "forecast":
            scale = sum(each.scale for each in self.dataset.features if each.name == self.series)
            vote, unit = readout[:, 0] * (votes.std() > _FLAT), scale * len(self.last_probes)
            return self._model(*forecast_readout(self.train_probes, vote, self.targets[:, 0], unit))
        stretch = self.targets.std(axis=0) / np.where(votes.std(axis=0) > _FLAT, votes.std(axis=0), np.inf)
        return self._model(readout * stretch, self.targets.mean(axis=0) - votes.mean(axis=0) * stretch)

    def _model(self, readout: Floats, offset: Floats) -> Model:
        data = self.dataset
        return Model(self.task, data.features, data.target, data.classes, self.network, readout, offset)

    def _measure(self, decisions: Floats | float, rows: Ints) -> float:
        misses = self.origins[rows] + decisions - self.dataset.truth[rows]
        return float(np.mean(misses == 0) if self.dataset.classes else np.sqrt(np.mean(misses**2)))

    def _predicted(self, x: Any) -> Floats:
        return self.origins[self.dataset.test] + self.model(x).decide(self.test_probes)

    def _forecast(self, x: Any) -> Floats:
        """The values after the table's last row."""
        return self.origins[len(self.dataset.truth) :] + self.model(x).decide(self.last_probes)

    def held_out(self, x: Any) -> float:
        return self._measure(self.model(x).decide(self.test_probes), self.dataset.test)

    def baseline(self) -> float:
        data, means = self.dataset, self.targets.mean(axis=0)
        if data.present is not None:
            return self._measure(data.present[data.test] - self.origins[data.test], data.test)
        return self._measure(float(means.argmax() if data.classes else means[0]), data.test)

    def ridge(self) -> float:
        from sklearn.linear_model import RidgeCV

        n = self.space.size
        fit = RidgeCV(alphas=np.logspace(-6, 3, 10)).fit(self.train_probes[:, :n], self.targets)
        model = self._model(np.atleast_2d(fit.coef_).T, np.atleast_1d(fit.intercept_))
        return self._measure(model.decide(self.test_probes[:, :n]), self.dataset.test)

    def _warning(self, x: Ints) -> str | None:
        if self.task != "forecast" or (error := self.held_out(x)) < (baseline := self.baseline()):
            return None
        warning = (
            f"do not rely on this forecast of {self.series}: on the held-out rows it is no better than repeating the "
            f"last value (an error of {error:.4g} against {baseline:.4g})"
        )
        if warning != self._warned:
            notice(warning)
            self._warned = warning
        return warning

    def _report(self, x: Ints) -> dict[str, Any]:
        data = self.dataset
        return {
            "target": data.target,
            "features": [feature.name for feature in data.features],
            **({"classes": list(data.classes)} if data.classes else {}),
            "training_rows": len(data.train),
            "held_out_rows": len(data.test),
            f"training_{self.metric}": self._measure(self.model(x).decide(self.train_probes), data.train),
            f"held_out_{self.metric}": self.held_out(x),
            "baseline": self.baseline_name,
            f"baseline_{self.metric}": self.baseline(),
            **({"forecast": self._forecast(x).tolist()} if self.task == "forecast" else {}),
        }

    def save(self, x: Any, folder: Path) -> list[Path]:
        model, data = self.model(x), self.dataset
        truth, predicted = model.shown(data.truth[data.test]), model.shown(self._predicted(x))
        rows = zip(data.labels[data.test].tolist(), truth, predicted, strict=True)
        header = ("t" if self.task == "mackey_glass" else "row", "actual", "prediction")
        return [*super().save(x, folder), write_csv(Path(folder) / "held_out.csv", header, rows)]

    def _plot(self, axes: Any, x: Ints) -> None:
        data, name = self.dataset, label(self.dataset.target)
        truth, predicted = data.truth[data.test], self._predicted(x)
        metric = self.metric if data.classes else self.metric.upper()
        figures = f"Held-out {metric} {self.held_out(x):.4g}; {self.baseline_name} {self.baseline():.4g}"
        axes.set_title(f"No better than the last value. {figures}" if self._warning(x) else figures)
        if data.classes:
            names, places = [label(each[:30]) for each in data.classes], np.arange(len(data.classes))
            rows = np.bincount(truth.astype(int), minlength=len(names))
            right = np.bincount(truth[truth == predicted].astype(int), minlength=len(names))
            axes.barh(places, right, color=COLOURS[0], label="predicted rightly")
            axes.barh(places, rows - right, left=right, color=COLOURS[1], label="missed")
            axes.set_yticks(places, names, fontsize=min(10, 240 / len(names)))
            axes.set(xlabel="held-out rows", ylabel=name, ylim=(len(names) - 0.5, -0.5))
            axes.locator_params("x", integer=True)
        elif self.task == "mackey_glass":
            axes.plot(data.test[:400], truth[:400], color=COLOURS[7], label="actual")
            axes.plot(data.test[:400], predicted[:400], color=COLOURS[0], label="ensemble")
            axes.set(xlabel="t", ylabel=name)
        elif data.present is not None:
            steps, horizon = np.arange(1, len(data.present) + 1), len(self.last_probes)
            shown = slice(-4 * len(data.test), None)
            axes.plot(steps[shown], data.present[shown], color=COLOURS[7], label="actual")
            axes.plot(steps[data.test + horizon], predicted, color=COLOURS[0], label="ensemble, held out")
            ahead = self._forecast(x)
            axes.plot(steps[-horizon:] + horizon, ahead, "o", color=COLOURS[1], markersize=4, label="forecast")
            axes.set(xlabel="step", ylabel=label(self.series))
        else:
            axes.plot(truth, predicted, "o", color=COLOURS[0], alpha=0.6, markersize=4, label="a held-out row")
            axes.axline((truth[0], truth[0]), slope=1, color=COLOURS[7], linewidth=1, label="no error")
            axes.set(xlabel=f"actual {name}", ylabel=f"predicted {name}")
        axes.figure.legend(loc="outside lower center", ncols=3, frameon=False)
