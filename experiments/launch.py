"""The command line of an experiment, made from the signature of its `run`."""

import argparse
import dataclasses
import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from evobridge.display.console import exit_statuses, logged_progress, print_table
from evobridge.display.figures import save_figure
from evobridge.errors import InputError, notice, unknown
from evobridge.files.output import staged, write_csv, write_text
from evobridge.names import build, options_of

TRIAL = "This is a quick trial, too small to judge the paper by. It shows that everything runs, and decides nothing."

_HELP = {
    "quick": "a small trial, which draws no conclusions",
    "data": "your own data, instead of the built-in",
    "out": "the folder for results",
    "jobs": "processes to use (default: all cores)",
    "seed": "the seed of the whole experiment",
}


@dataclasses.dataclass(frozen=True)
class Sheet:
    """A table of findings, saved as `name`.csv."""

    name: str
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    printed: bool = True


@dataclasses.dataclass(frozen=True)
class Findings:
    """What an experiment found: tables, figures by file stem, and conclusions in plain sentences."""

    sheets: Sequence[Sheet]
    figures: dict[str, Any]
    conclusions: Sequence[str]

    def as_trial(self, quick: bool) -> "Findings":
        """If quick, the same findings, which say first and on each figure that they are a trial's."""
        if not quick:
            return self
        for figure in self.figures.values():
            figure.suptitle(f"A quick trial{': ' * bool(figure.get_suptitle())}{figure.get_suptitle()}")
        return dataclasses.replace(self, conclusions=[TRIAL, *self.conclusions])

    def save(self, folder: Path) -> "Findings":
        with staged(folder) as stage:
            for sheet in self.sheets:
                write_csv(stage / f"{sheet.name}.csv", sheet.header, sheet.rows)
            for stem, figure in self.figures.items():
                save_figure(figure, stage / f"{stem}.png")
                save_figure(figure, stage / f"{stem}.pdf")
            write_text(stage / "conclusions.txt", "".join(f"{line}\n" for line in self.conclusions))
        return self


def announce_trial(quick: bool) -> None:
    if quick:
        notice(TRIAL)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{self.prog}: {message}")


def launch(name: str, run: Callable[..., Findings], arguments: Sequence[str] | None = None) -> None:
    """Parse the arguments (by default the process's own), run the experiment and print its findings."""
    with exit_statuses():
        declared = options_of(run)
        parser = _Parser(
            prog=f"evobridge experiment {name}",
            description=inspect.getdoc(run),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )
        flags = {key: "--" + key.replace("_", "-") for key in declared}
        for key, parameter in declared.items():
            if parameter.default is False:
                parser.add_argument(flags[key], action="store_true", help=_HELP.get(key))
            else:
                default = "" if parameter.default is None else f" (default: {parameter.default})"
                parser.add_argument(flags[key], help=(_HELP.get(key, "") + default).strip())
        parsed, strange = parser.parse_known_args(arguments)
        if strange:
            raise unknown("option", strange[0], flags.values(), where=parser.prog)
        options = vars(parsed)
        options.setdefault("out", Path("results") / (name + "-quick" * options.get("quick", False)))
        with logged_progress():
            findings = build(run, options, name)
        if TRIAL in findings.conclusions:
            print(TRIAL, end="\n\n")
        for sheet in findings.sheets:
            if sheet.printed:
                print_table(sheet.header, sheet.rows, sheet.title)
        lines = [line for line in findings.conclusions if line != TRIAL]
        print(*lines, f"Tables and figures are in {options['out']}", sep="\n")
