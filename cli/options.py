"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ProblemName = Annotated[
    str,
    typer.Argument(metavar="PROBLEM", help="name, name:key=value, my_file.py:name or lab.toml.", show_default=False),
]
Budget = Annotated[str | None, typer.Option(metavar="N", help="Evaluations a run; 1000n is 1,000 for each variable.")]
Seconds = Annotated[float | None, typer.Option(metavar="S", help="Search time a run; compiling is not counted.")]
Known = Annotated[Path | None, typer.Option(metavar="FILE", help="A table of candidates with their values.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Energy = Annotated[bool, typer.Option("--energy", help="Measure joules, with RAPL or a discharging battery.")]
MeterName = Annotated[str | None, typer.Option("--meter", metavar="FILE.py:NAME", help="Measure with your own meter.")]
Watts = Annotated[float | None, typer.Option(metavar="W", help="Estimate joules as W times the CPU seconds.")]
