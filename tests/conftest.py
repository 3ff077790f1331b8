import gc
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")

gc.set_threshold(50_000, 20, 20)  # numba keeps so many objects that the stock rule spends a tenth of a run on them

ROOT = Path(__file__).parent.parent


def pytest_itemcollected(item):
    if "python" in item.fixturenames:
        item.add_marker("slow")


@pytest.fixture(scope="session")
def data():
    """The folder of public data, which is not part of the project."""
    folder = Path(os.environ.get("EVOBRIDGE_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public test data is absent; EVOBRIDGE_TEST_DATA names its folder")
    return folder.resolve()


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def cli(capsys, caplog, monkeypatch, tmp_path):
    """Run the command in this process, in a scratch folder. Notices are added to stderr."""
    from evobridge.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["evobridge", *map(str, arguments)])
        capsys.readouterr()
        caplog.clear()
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        return subprocess.CompletedProcess(arguments, ended.value.code or 0, out, err + "\n".join(caplog.messages))

    return run


@pytest.fixture
def python(tmp_path):
    """Run a new Python in a scratch folder. That takes seconds, so such a test counts as slow."""

    def run(*arguments, env=None, stdin=None):
        return subprocess.run(
            [sys.executable, *map(str, arguments)],
            cwd=tmp_path,
            env={**os.environ, **(env or {})},
            input=stdin,
            capture_output=True,
            text=True,
            timeout=600,
            check=False,
        )

    return run


class Sysfs:
    """A stand-in for /sys."""

    def __init__(self, root):
        self.root = root

    def write(self, folder, **files):
        (self.root / "class" / folder).mkdir(parents=True, exist_ok=True)
        for name, value in files.items():
            draft = self.root / "class" / folder / f".{name}"
            draft.write_text(f"{value}\n")
            draft.replace(draft.with_name(name))

    def zone(self, zone, name, joules=0, span=262_143):
        self.write(f"powercap/{zone}", name=name, max_energy_range_uj=round(span * 1e6))
        self.set(zone, joules)

    def set(self, zone, joules):
        self.write(f"powercap/{zone}", energy_uj=round(joules * 1e6))

    def battery(self, name="BAT0", status="Discharging", **files):
        self.write(f"power_supply/{name}", **{"type": "Battery", "status": status, **files})


@pytest.fixture
def sysfs(tmp_path, monkeypatch):
    monkeypatch.setenv("EVOBRIDGE_SYSFS", str(tmp_path / "sys"))
    return Sysfs(tmp_path / "sys")
