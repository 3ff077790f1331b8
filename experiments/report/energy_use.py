"""What each algorithm's runs used. Runs are only ever pooled with others whose joules have the same source."""

from typing import NamedTuple

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.experiments.report.contests import Contender, Contest
from evobridge.experiments.report.statistics import expected_cost


class Use(NamedTuple):
    contender: Contender
    source: str
    chosen: Array
    """The places, among the contender's runs, of those with this source."""
    joules: float
    watts: float
    idle_watts: float
    joules_an_evaluation: float
    reached: int
    joules_to_target: float
    too_short: int


def source_text(source: str, watts: float | None) -> str:
    return f"estimate: CPU time × {watts:g} W" if source == "estimate" else f"measured: {source}"


def target(contest: Contest) -> tuple[float, bool]:
    """The optimum if a run reached it, and else the value that half of all runs did; and whether it is the optimum."""
    solved = np.concatenate([each.solved for each in contest.contenders])
    losses = contest.sign * np.concatenate([each.column("best_value") for each in contest.contenders])
    loss = losses[solved].max() if solved.any() else np.sort(losses)[(len(losses) - 1) // 2]
    return contest.sign * float(loss), bool(solved.any())


def joules_along(trace: Floats, samples: Floats) -> Floats:
    """The joules spent by each improvement, between the meter's readings."""
    return np.asarray(np.interp(trace[:, 1], samples[:, 0], samples[:, 3]))


def energy_use(contest: Contest) -> list[Use]:
    if "joules" not in contest.contenders[0].runs:
        return []
    goal = contest.sign * target(contest)[0]
    uses = []
    for contender in contest.contenders:
        for source, chosen in contender.runs.groupby("energy_source").indices.items():
            if source == "none":
                continue
            joules, evaluations, idle, too_short = (
                contender.column(name)[chosen] for name in ("joules", "evaluations", "idle_watts", "too_short")
            )
            reached = contest.sign * contender.column("best_value")[chosen] <= goal
            spent = joules.copy()
            for place in np.flatnonzero(reached & ~contender.solved[chosen]):  # a solved run ends at its target
                trace, samples = contender.traces[chosen[place]], contender.samples[chosen[place]]
                spent[place] = joules_along(trace, samples)[np.argmax(contest.sign * trace[:, 2] <= goal)]
            uses.append(
                Use(
                    contender,
                    source,
                    chosen,
                    joules=float(np.median(joules)),
                    watts=float(joules.sum() / sum(contender.samples[at][-1, 0] for at in chosen)),
                    idle_watts=float(np.median(idle)),
                    joules_an_evaluation=float(joules.sum() / evaluations.sum()),
                    reached=int(reached.sum()),
                    joules_to_target=expected_cost(spent, reached),
                    too_short=int(too_short.sum()),
                )
            )
    return uses
