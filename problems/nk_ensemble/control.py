"""An ensemble that balances poles on a cart."""

from typing import Any

import numpy as np

from evobridge.arrays import Floats, Ints
from evobridge.display.figures import COLOURS
from evobridge.errors import InputError
from evobridge.problems.nk_ensemble import poles
from evobridge.problems.nk_ensemble.features import Feature
from evobridge.problems.nk_ensemble.model import Model
from evobridge.problems.nk_ensemble.network import Outputs, Plan, Scales, random_network
from evobridge.problems.nk_ensemble.problem import Ensemble

MOST_TRIALS = 250_000

# Speeds must be read from small differences, so the reservoir is nearly linear and the outputs are strong. With no
# bias, a controller treats left and right alike.
_SCALES = Scales(feed=0.2, spectral_radius=0.6, bias=0.0)
_OUTPUT_SPREAD = 60.0
_NO_PATH = np.empty((0, 0))


class Controller(Ensemble):
    """An output's fitness is Gruau's, for one trial in which it alone pushes the cart."""

    metric, higher_is_better, baseline_name = "starts balanced of 625", True, "zero force"

    def __init__(self, task: str, plan: Plan) -> None:
        if (count := plan.n << (plan.k + 1)) > MOST_TRIALS:
            raise InputError(f"nk_ensemble: {count:,} trials (n × 2^(k+1)) are more than the limit of {MOST_TRIALS:,}")
        self.task, self.poles = task, 1 if task == "single_pole" else 2
        network = random_network(1 + self.poles, plan, _SCALES)
        reach = np.array([poles.TRACK, *[poles.FALLEN[self.poles - 1]] * self.poles])
        self.network = network._replace(feed=network.feed / reach[:, None])
        outputs = Outputs(plan.rng.normal(0, _OUTPUT_SPREAD / np.sqrt(plan.k + 1), (plan.n, plan.k + 1)))
        start, fitnesses = poles.training_start(self.poles), []
        for own, weights in zip(outputs.probes, outputs.weights, strict=True):
            alone = self.network._replace(probing=np.ascontiguousarray(self.network.probing[:, own]))
            fitnesses.append(
                [poles.trials(alone, readout, start, _NO_PATH)[1][0] for readout in weights * outputs.masks]
            )
        super().__init__(outputs, np.array(fitnesses))

    def _readout(self, x: Any) -> Floats:
        x = self.space.check(x)
        fitness = self.outputs.own_entries(self.fitnesses, x)
        return self.outputs.vote(x, fitness / (fitness.sum() or 1))

    def model(self, x: Any) -> Model:
        features = [Feature(name) for name in ("position", "angle", "angle2")[: 1 + self.poles]]
        return Model(self.task, features, "force", (), self.network, self._readout(x)[:, None], np.zeros(1))

    def _trials(self, x: Any, starts: Floats, path: Floats = _NO_PATH) -> tuple[Floats, Floats]:
        readout = self._readout(x)
        on = self.network._replace(probing=np.ascontiguousarray(self.network.probing[:, readout != 0]))
        return poles.trials(on, readout[readout != 0], starts, path)

    def held_out(self, x: Any) -> float:
        return float(np.sum(self._trials(x, poles.generalisation_starts(self.poles))[0] == poles.STEPS))

    def baseline(self) -> float:
        return self.held_out(np.zeros(self.space.size, np.int64))

    def _report(self, x: Ints) -> dict[str, Any]:
        start = poles.training_start(self.poles)
        steps, fitness = self._trials(x, start)
        return {
            "training_steps": int(steps[0]),
            "gruau_fitness": float(fitness[0]),
            "held_out_starts": len(poles.generalisation_starts(self.poles)),
            "held_out_balanced": int(self.held_out(x)),
            "baseline": self.baseline_name,
            "baseline_steps": int(self._trials(0 * x, start)[0][0]),
            "baseline_balanced": int(self.baseline()),
        }

    def _plot(self, axes: Any, x: Ints) -> None:
        start = poles.training_start(self.poles)
        path = np.empty((poles.STEPS, start.shape[1]))
        steps = int(self._trials(x, start, path)[0][0])
        shares = np.vstack([start, path[:steps]])[:, ::2] / [poles.TRACK, *[poles.FALLEN[self.poles - 1]] * self.poles]
        for name, share, colour in zip(("cart", "long pole", "short pole"), shares.T, COLOURS, strict=False):
            axes.plot(np.arange(steps + 1) * poles.STEP_SECONDS, share, color=colour, linewidth=1.2, label=name)
        axes.set(xlabel="seconds", ylabel="position or angle, as a share of its limit", ylim=(-1, 1))
        axes.set_title(f"From the training start: balanced for {steps:,} of {poles.STEPS:,} steps")
        axes.figure.legend(loc="outside lower center", ncols=3, frameon=False)
