"""The `evobridge` command."""

from typing import Annotated

import typer

import evobridge
from evobridge.cli import campaigns, checking, designing, grammars, listing, predicting, solving, studies, tuning
from evobridge.display.console import exit_statuses

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)


@app.callback(invoke_without_command=True)
def _root(version: Annotated[bool, typer.Option("--version", help="Print the version and exit.")] = False) -> None:
    """Write an optimisation problem once; run and compare it under DEAP, pymoo and nevergrad."""
    if version:
        print(f"evobridge {evobridge.__version__}")
        raise typer.Exit


app.command("list")(listing.list_all)
app.command()(solving.solve)
app.command()(campaigns.ask)
app.command()(campaigns.tell)
app.command()(solving.score)
app.command()(studies.compare)
app.command()(tuning.tune)
app.command()(checking.check)
app.command()(studies.report)
app.command()(studies.export)
app.command()(grammars.classify)
app.command()(predicting.predict)
app.command()(designing.design)


@app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True}, add_help_option=False)
def experiment(context: typer.Context) -> None:
    """Repeat a paper's experiment: NAME [--quick] [--data PATH] [--out DIR]."""
    from evobridge.errors import unknown
    from evobridge.experiments.catalog import EXPERIMENTS

    name, *arguments = context.args or ["--help"]
    if name in ("--help", "-h"):
        print("Usage: evobridge experiment NAME [--quick] [--data PATH] [--out DIR] [--help]\n")
        print(*(f"  {each:<10} {summary}" for each, summary in EXPERIMENTS.items()), sep="\n")
        raise typer.Exit(0 if context.args else 2)
    if name not in EXPERIMENTS:
        raise unknown("experiment", name, EXPERIMENTS)
    from evobridge.experiments.launch import launch
    from evobridge.names import load

    launch(name, load(f"evobridge.experiments.{name}:run"), arguments)


def main() -> None:
    with exit_statuses():
        app(prog_name="evobridge")
