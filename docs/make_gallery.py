"""Run the examples and draw the gallery's pictures from their results: all, or those named as arguments."""

import contextlib
import math
import runpy
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

DOCS = Path(__file__).resolve().parent


def progress(axes: Axes, example: SimpleNamespace, x: str, y: str) -> None:
    result = example.result
    axes.step(*zip(*result.history, (result.evaluations, result.best_value), strict=True), where="post")
    axes.set(xlabel=x, ylabel=y)


def spread(axes: Axes, groups: dict[str, list[float]], label: str) -> None:
    for name, values in groups.items():
        axes.plot(values, [name] * len(values), "o", alpha=0.6)
    axes.set(xlabel=label, ymargin=0.2)


def ask_and_tell(axes: Axes, example: SimpleNamespace) -> None:
    progress(axes, example, "flasks", "best yield (%)")


def compare_frameworks(axes: Axes, example: SimpleNamespace) -> None:
    runs = example.study.runs
    spread(axes, dict(list(runs.best_value.groupby(runs.algorithm.str.split(".").str[0]))), "value packed in each run")


def conditional_model(axes: Axes, example: SimpleNamespace) -> None:
    progress(axes, example, "models tried", "best accuracy")


def controller(axes: Axes, example: SimpleNamespace) -> None:
    for angle in example.STARTS:
        speed, heights = 0.0, []
        for _ in range(example.STEPS):
            heights.append(math.cos(angle))
            push = np.clip(example.result.best_x(heights[-1], math.sin(angle), speed), -3, 3)
            speed += example.STEP * (9.81 * math.sin(angle) + push)
            angle += example.STEP * speed
        axes.plot(example.STEP * np.arange(example.STEPS), heights, linewidth=1)
    axes.set(xlabel="seconds, from six starts", ylabel="height of the bob")


def deap_toolbox(axes: Axes, example: SimpleNamespace) -> None:
    axes.imshow(np.reshape(example.best[0], (-1, 4)).T, cmap="Blues", vmin=-0.1, vmax=1.3)
    axes.set(xlabel="the best individual's blocks; ones are dark", xticks=range(10), yticks=[])


def find_formula(axes: Axes, example: SimpleNamespace) -> None:
    times = np.linspace(0, 10, 300)
    axes.plot(example.time, example.position, ".", color="0.6", markersize=3)
    axes.plot(times, [example.result.best_x(time) for time in times])
    axes.set(xlabel="time", ylabel="position")


def job_shop(axes: Axes, example: SimpleNamespace) -> None:
    done, job_ready, machine_ready = np.zeros(10, int), np.zeros(10), np.zeros(5)
    for job in example.result.best_x:
        machine, minutes = example.machines[job, done[job]], example.minutes[job, done[job]]
        start = max(job_ready[job], machine_ready[machine])
        axes.barh(machine + 1, minutes, left=start, color=f"C{job}", edgecolor="white")
        job_ready[job] = machine_ready[machine] = start + minutes
        done[job] += 1
    axes.set(xlabel="minutes", ylabel="machine")


def portfolio(axes: Axes, example: SimpleNamespace) -> None:
    axes.bar(range(12), 100 * example.result.best_x)
    axes.set(xlabel="asset", ylabel="share (%)", xticks=range(12))


def roster(axes: Axes, example: SimpleNamespace) -> None:
    shifts = example.result.best_x
    axes.imshow(shifts, cmap=ListedColormap(["white", "#fde49b", "#f4a96b", "#8fb2dc"]))
    for (nurse, day), shift in np.ndenumerate(shifts):
        axes.text(day, nurse, " ELN"[shift], ha="center", va="center", fontsize=8)
    axes.set(xlabel="day: early, late or night", ylabel="nurse", xticks=[], yticks=[])


def truss(axes: Axes, example: SimpleNamespace) -> None:
    axes.plot(*example.result.front_values.T, ".", markersize=3)
    axes.set(xlabel="litres of steel", ylabel="stress (MPa)")


def tune_model(axes: Axes, example: SimpleNamespace) -> None:
    for name, result in example.results.items():
        progress(axes, SimpleNamespace(result=result), "models tried", "best accuracy")
        axes.lines[-1].set_label(name.split(".")[0])
    axes.legend(frameon=False)


def run_experiment(axes: Axes, example: SimpleNamespace) -> None:
    runs = pd.read_csv(next(Path("results/timetable-small").rglob("runs.csv")))
    spread(axes, dict(list(runs.best_value.groupby(runs.algorithm.str.split(":").str[0]))), "score in each run")


if __name__ == "__main__":
    (DOCS / "gallery").mkdir(exist_ok=True)
    for script in sorted((DOCS.parent / "examples").glob("*.py")):
        if script.stem in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                figure = Figure((3.6, 2.3), layout="constrained")
                axes = figure.subplots()
                axes.spines[["top", "right"]].set_visible(False)
                globals()[script.stem](axes, SimpleNamespace(**runpy.run_path(str(script), run_name="__main__")))
                figure.savefig(DOCS / "gallery" / f"{script.stem}.png", dpi=100)
