"""Energy meters: the interface, Linux's RAPL counters, and a discharging battery."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

__all__ = ["Meter", "MeterError"]

_MOST_WATTS = 2_000  # no zone draws more, so a counter takes at least its range over this to wrap
_LEAST_BATTERY_WATTS = 0.02
_READ_ATTEMPTS = 20


class MeterError(Exception):
    """A meter cannot measure; the message says why."""


class Meter:
    """Measures a whole machine. A subclass overrides `joules` if it reads a counter, or `watts` if it reads power."""

    source = "meter"
    """What `energy_source` says."""
    shortest_run = 1.0
    """Runs of fewer seconds are flagged as too short for this meter."""
    poll_seconds = 0.25
    idle_seconds = 0.5
    """How long the machine is watched at rest, before the first run."""

    _last: tuple[float, float] | None = None
    _total = 0.0

    def watts(self) -> float:
        """The power now."""
        raise MeterError(f"{type(self).__name__} must define joules() or watts()")

    def joules(self) -> float:
        """The energy since any fixed moment. It is read at a run's start and end, and every `poll_seconds` between."""
        watts, now = self.watts(), time.perf_counter()
        if self._last is not None:
            self._total += (now - self._last[0]) * (watts + self._last[1]) / 2
        self._last = now, watts
        return self._total


def sysfs() -> Path:
    return Path(os.environ.get("EVOBRIDGE_SYSFS") or "/sys")


def find_meter() -> Meter:
    """This machine's best meter, or a MeterError that says why there is none."""
    reasons = []
    for kind in (Rapl, Battery):
        try:
            return kind(sysfs())
        except MeterError as error:
            reasons.append(str(error))
    raise MeterError("; ".join(reasons))


def _word(path: Path) -> str:
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return ""


def _number(path: Path) -> int:
    for _ in range(_READ_ATTEMPTS):
        try:
            with path.open("rb", buffering=0) as file:
                text = file.read(64).strip()
        except OSError as error:
            raise MeterError(f"{path} cannot be read ({error.strerror})") from None
        if text.removeprefix(b"-").isdigit():
            return int(text)
        time.sleep(0.002)  # a tree that a program keeps, unlike the kernel's, can be caught halfway through a write
    raise MeterError(f"{path} does not hold a number")


@dataclass
class _Counter:
    name: str
    path: Path
    span: int
    last: int

    def advance(self) -> int:
        """Microjoules since the last call."""
        before, self.last = self.last, _number(self.path)
        return self.last - before + (self.span if self.last < before else 0)

    def mirrors(self, other: "_Counter") -> bool:
        """Whether two dies of one package show the same counter, as AMD's can."""
        package, die, _ = self.name.partition("-die-")
        return other.name.startswith(package + "-die-") and any(
            die and _number(other.path) <= _number(self.path) <= _number(other.path) for _ in range(3)
        )


class Rapl(Meter):
    """The processor packages and their DRAM. The other zones overlap those, so they count only if those are absent."""

    source = "rapl"
    shortest_run = 0.1  # the counters move about once a millisecond

    def __init__(self, root: Path) -> None:
        self._counters: list[_Counter] = []
        for zone, name in _zones(root / "class" / "powercap").items():
            try:
                reading = _number(zone / "energy_uj")
                counter = _Counter(name, zone / "energy_uj", _number(zone / "max_energy_range_uj"), reading)
            except MeterError as error:  # the remaining zones would pass for the whole
                raise MeterError(
                    f"{error}: RAPL needs read permission, which `sudo chmod a+r {zone.parent}/*/energy_uj` gives"
                ) from None
            if not any(map(counter.mirrors, self._counters)):
                self._counters.append(counter)
        quickest_wrap = min(counter.span for counter in self._counters) / 1e6 / _MOST_WATTS
        self.poll_seconds = min(self.poll_seconds, max(quickest_wrap, 0.02))

    def joules(self) -> float:
        self._total += sum(counter.advance() for counter in self._counters) / 1e6
        return self._total


def _zones(folder: Path) -> dict[Path, str]:
    """Zones that do not overlap, with their names."""
    for driver, whole in (("intel-rapl", "package"), ("intel-rapl-mmio", "package"), ("intel-rapl", "psys")):
        # A subzone is listed both inside its package and beside it.
        listed = {zone.name: zone for pattern in ("*/", "") for zone in sorted(folder.glob(f"{pattern}{driver}:*"))}
        names = {zone: _word(zone / "name") for _, zone in sorted(listed.items())}
        if any(name.startswith(whole) for name in names.values()):
            wanted = ("package", "dram") if whole == "package" else ("psys",)
            return {zone: name for zone, name in names.items() if name.startswith(wanted)}
    raise MeterError(f"{folder} has no RAPL counter")


class Battery(Meter):
    """The power that leaves the machine's batteries, which is the machine's own only while they discharge."""

    source = "battery"
    shortest_run = 10.0  # fuel gauges report an average, every few seconds
    idle_seconds = 2.0

    def __init__(self, root: Path) -> None:
        folder = root / "class" / "power_supply"
        self._batteries = [
            supply
            for supply in sorted(folder.glob("*"))
            if _word(supply / "type") in ("Battery", "")
            and _word(supply / "status")
            and _word(supply / "scope") != "Device"  # a mouse's or a headset's
        ]
        if not self._batteries:
            raise MeterError(f"{folder} has no battery")
        self.watts()

    def watts(self) -> float:
        states = {battery: _word(battery / "status") for battery in self._batteries}
        discharging = [battery for battery, state in states.items() if state == "Discharging"]
        if not discharging or "Charging" in states.values():
            found = ", ".join(f"{battery.name} says {state!r}" for battery, state in states.items())
            raise MeterError(f"the battery is not discharging ({found}): unplug the charger")
        watts = sum(map(_battery_watts, discharging))
        if watts < _LEAST_BATTERY_WATTS:
            raise MeterError(
                f"the battery reports {watts:.2g} W, too little to be true: its driver may use other units"
            )
        return watts


def _battery_watts(battery: Path) -> float:
    """Drivers differ on the sign of a discharge."""
    power = _word(battery / "power_now").removeprefix("-")
    if power.isdigit() and int(power):
        return int(power) / 1e6
    if not (battery / "current_now").exists():
        return abs(_number(battery / "power_now")) / 1e6
    return abs(_number(battery / "current_now") * _number(battery / "voltage_now")) / 1e12
