"""What the benchmarks share. Each prints ratios that were measured in one run, on an otherwise idle machine."""

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path.append(str(ROOT / "tests"))  # the plain twins of the kernels are the baselines


def public_data(name: str) -> Path | None:
    """A file or folder of the public data, if that is at hand."""
    path = Path(os.environ.get("EVOBRIDGE_TEST_DATA", ROOT.parent / "shared" / "data")) / name
    return path if path.exists() else None


def best_times(*works: Callable[[], object], repeats: int = 5) -> list[float]:
    """The least seconds of each, after a warm-up. They take turns, so that a busy moment hits all alike."""
    best = [float("inf")] * len(works)
    for turn in range(repeats + 1):
        for at, work in enumerate(works):
            start = time.perf_counter()
            work()
            if turn:
                best[at] = min(best[at], time.perf_counter() - start)
    return best


def report(
    what: str, measured: float, *, at_least: float | None = None, at_most: float | None = None, note: str = ""
) -> None:
    """Print one figure beside its target, if it has one."""
    met = (at_least is None or measured >= at_least) and (at_most is None or measured <= at_most)
    target = f">= {at_least:g}" if at_least is not None else f"<= {at_most:g}" if at_most is not None else ""
    verdict = ("met" if met else "MISSED") if target else ""
    print(f"{what:<68} {measured:>10.5g} {target:<9} {verdict:<6} {note}".rstrip(), flush=True)
