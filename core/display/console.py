"""The terminal: tables, progress and exit statuses, shared by the commands and the experiment modules."""

import codecs
import html
import importlib
import io
import json
import os
import sys
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

from evobridge.errors import InputError

_LOGGED = ContextVar("logged", default=False)


def show(value: Any) -> str:
    """A value as people read it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return "" if value != value else f"{value:.15g}" if value.is_integer() else f"{value:.8g}"
    return "" if value is None else str(value)


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[Any]], title: str | None = None, numbers_from: int | None = None
) -> None:
    """Print a table on standard output. Text is never read as markup, and never cut short.

    Columns from `numbers_from` on are aligned as numbers even if they hold text.
    """
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    rows = list(rows)
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for at, name in enumerate(header):
        numeric = any(isinstance(row[at], int | float) for row in rows)
        numeric |= numbers_from is not None and at >= numbers_from
        table.add_column(Text(name), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(show(cell)) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else 160)
    if title:
        console.print(Text(title, style="bold"), soft_wrap=True)
    with console.capture() as captured:
        console.print(table)
    print(*(line.rstrip() for line in captured.get().splitlines()), "", sep="\n")


@contextmanager
def progress_bar(total: int, description: str, visible: bool = True) -> Iterator[Callable[[], None]]:
    """Yields a function to call after each piece of work. The bar shows on standard error, if that is a terminal."""
    if not (visible and sys.stderr.isatty()):
        yield _progress_lines(total, description) if visible and total and _LOGGED.get() else lambda: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=total)
        yield lambda: bar.advance(task)


@contextmanager
def logged_progress() -> Iterator[None]:
    """Within this, a progress bar that has no terminal writes a line at its start and at each tenth."""
    token = _LOGGED.set(True)
    try:
        yield
    finally:
        _LOGGED.reset(token)


def _progress_lines(total: int, description: str) -> Callable[[], None]:
    done = -1

    def advance() -> None:
        nonlocal done
        done += 1
        if 10 * done // total > 10 * (done - 1) // total:
            print(f"{description}: {done:,} of {total:,}", file=sys.stderr, flush=True)

    advance()
    return advance


@contextmanager
def status_bar(status: Callable[[], tuple[float, str]], visible: bool = True) -> Iterator[Callable[[], None] | None]:
    """Yields a function to call often, which now and then shows `status()`: the share that is done, and a text.

    It yields None if there is neither a terminal nor a notebook. Work that ends within half a second shows nothing.
    """
    notebook = "ipykernel" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")
    if not (visible and (notebook or sys.stderr.isatty())):
        yield None
        return
    with ExitStack() as stack:
        due, draw = time.monotonic() + 0.5, None

        def update() -> None:
            nonlocal due, draw
            if time.monotonic() >= due:
                draw = draw or stack.enter_context(_notebook_bar() if notebook else _terminal_bar())
                draw(*status())
                due = time.monotonic() + 0.2

        yield update


@contextmanager
def _terminal_bar() -> Iterator[Callable[[float, str], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = BarColumn(24), TaskProgressColumn(), TimeRemainingColumn(), TextColumn("{task.description}", markup=False)
    with Progress(
        *columns, console=Console(stderr=True), auto_refresh=False, transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("", total=1.0)
        yield lambda share, text: bar.update(task, completed=share, description=text, refresh=True)


@contextmanager
def _notebook_bar() -> Iterator[Callable[[float, str], None]]:
    """Plain HTML, since rich would need ipywidgets."""
    handle = importlib.import_module("IPython.display").display({"text/plain": ""}, raw=True, display_id=True)

    def draw(share: float, text: str) -> None:
        bar = f'<progress value="{share:.4f}"></progress> {share:.0%}, {html.escape(text)}'
        handle.update({"text/html": bar, "text/plain": text}, raw=True)

    try:
        yield draw
    finally:
        handle.update({"text/plain": ""}, raw=True)


def _escape_what_cannot_be_printed() -> None:
    """Under a locale that lacks a character, print it as JSON escapes it, which also keeps `--json` valid."""

    def escaped(error: Any) -> tuple[str, int]:
        return json.dumps(error.object[error.start : error.end])[1:-1], error.end

    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.encoding.lower().startswith("utf"):
        codecs.register_error("evobridge", escaped)
        sys.stdout.reconfigure(errors="evobridge")


@contextmanager
def exit_statuses() -> Iterator[None]:
    """Bad input exits with 2 and one message, a failure with 1 and its traceback, and Ctrl-C with 130."""
    _escape_what_cannot_be_printed()
    try:
        yield
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        sys.exit(130)
    except BrokenPipeError:  # piped into `head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except Exception:
        traceback.print_exc()
        sys.exit(1)
