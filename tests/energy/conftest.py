import pytest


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
