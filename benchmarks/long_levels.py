"""The whole of the level designer's Table 1, with the control and our method."""

import tempfile
import time
from pathlib import Path

from measure import report

from evobridge.experiments.levels import run

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        findings = run(out=Path(folder), jobs=2)
    report("levels: minutes for the whole experiment on two cores", (time.perf_counter() - start) / 60, at_most=20)
    print(*findings.conclusions, sep="\n")
