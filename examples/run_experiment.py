"""A paper's experiment from Python, at a size of your choosing."""

from pathlib import Path

from evobridge.experiments import timetable

findings = timetable.run(runs=4, budget=5_000, jobs=1, out=Path("results/timetable-small"))
print(*findings.conclusions, sep="\n")
