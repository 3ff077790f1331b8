"""Run every bench_*.py, one after another. The long_*.py take minutes to hours, and are run by hand."""

import subprocess
import sys
from pathlib import Path

if __name__ == "__main__":
    failed = False
    for script in sorted(Path(__file__).parent.glob("bench_*.py")):
        print(f"\n{script.name}", flush=True)
        failed |= subprocess.run([sys.executable, script], check=False).returncode != 0
    sys.exit(failed)
