"""The energy of one run: measured, estimated and labelled so, or left empty with the reason."""

import functools
import hashlib
import math
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from evobridge.errors import InputError, require_number
from evobridge.meters import Meter, MeterError, find_meter, sysfs
from evobridge.names import is_user_file, load_user_member, parse_name
from evobridge.result import Energy, Sample

_UNMETERED_POLL_SECONDS = 0.1
_MOST_SAMPLES = 256


class Metering:
    """How runs get their joules: from a meter if `energy` asks and there is one, or else from `watts` and CPU time."""

    def __init__(self, energy: bool | Meter, watts: float | None) -> None:
        self.energy, self.watts = energy, watts
        self._why_no_meter = ""

    def __reduce__(self) -> tuple[Any, ...]:
        return Metering, (self.energy, self.watts)  # another host has another meter

    @functools.cached_property
    def meter(self) -> Meter | None:
        if isinstance(self.energy, Meter):
            return self.energy
        try:
            return find_meter() if self.energy else None
        except MeterError as error:
            self._why_no_meter = str(error)
            return None

    @property
    def note(self) -> str | None:
        """What to tell a user who asked for a measurement and cannot have one."""
        if self.meter is not None or not self.energy:
            return None
        if self.watts is not None:
            return f"no energy meter, so joules is an estimate from CPU time at {self.watts:g} W: {self._why_no_meter}"
        return (
            f"no energy meter, so joules is empty: {self._why_no_meter}. A meter is a RAPL counter with read "
            "permission, or a discharging battery; --watts W gives an estimate from CPU time instead."
        )

    @contextmanager
    def turn(self) -> Iterator[None]:
        """A meter sees the whole machine, so a user's metered runs on one host take turns."""
        if self.meter is None:
            yield
            return
        import filelock

        whose = hashlib.sha256(repr((Path("~").expanduser(), sysfs(), self.meter.source)).encode()).hexdigest()[:16]
        with filelock.FileLock(Path(tempfile.gettempdir()) / f"evobridge-energy-{whose}.lock"):
            yield

    @functools.cached_property
    def idle_watts(self) -> float | None:
        if self.meter is None:
            return None
        with Recording(self) as rest:
            time.sleep(self.meter.idle_seconds)
            idle = rest.finish()
        return idle.samples[-1].joules / idle.samples[-1].seconds if idle.source == self.meter.source else None

    def recording(self) -> "Recording":
        """The first one waits while the machine's idle power is measured."""
        return Recording(self, self.idle_watts)


def metering_for(energy: bool | Meter | str, watts: float | None) -> Metering | None:
    """Check the `energy` and `watts` of `solve` and `compare`. None if neither asks for anything."""
    if isinstance(energy, str) and is_user_file(name := parse_name(energy)[0]):
        found = load_user_member(name, "meter", lambda value: isinstance(value, Meter))
        energy = found() if isinstance(found, type) and issubclass(found, Meter) else found
    if not isinstance(energy, bool | Meter):
        raise InputError(f"energy must be true, false, a Meter, or a meter as in my_file.py:name, not {energy!r:.80}")
    if watts is not None:
        watts = require_number("watts", watts, above=True)
    return Metering(energy, watts) if energy or watts else None


class Recording:
    """Samples a run from a thread of its own, so that no counter wraps twice unseen, however slow the fitness."""

    def __init__(self, metering: Metering, idle_watts: float | None = None) -> None:
        self.evaluations: Callable[[], int] = lambda: 0
        self._metering, self._meter, self._idle_watts = metering, metering.meter, idle_watts
        self._failure: str | None = None
        self._over, self._reading = threading.Event(), threading.Lock()
        self._thread = threading.Thread(target=self._poll, name="evobridge-meter", daemon=True)
        self._samples = [Sample(0.0, 0.0, 0, 0.0)]

    def __enter__(self) -> "Recording":
        self._latest = -math.inf
        with self._reading:  # the thread starts before the first reading and ends after the last, as both take time
            self._thread.start()
            self._zero = self._read()
            self._start, self._cpu_start = time.perf_counter(), time.process_time()
        return self

    def __exit__(self, *raised: object) -> None:
        self._over.set()
        self._thread.join()

    def _read(self) -> float:
        if self._meter is None or self._failure:
            return math.nan
        try:
            reading = float(self._meter.joules())
            if not (math.isfinite(reading) and reading >= self._latest):
                raise MeterError(f"it read {reading:g} J after {self._latest:g} J")
        except Exception as error:  # a user's meter may raise anything, and the run is still good
            self._failure = str(error) if isinstance(error, MeterError) else f"{type(error).__name__}: {error}"
            return math.nan
        self._latest = reading
        return reading

    def _sample(self) -> Sample:
        joules = self._read() - self._zero
        return Sample(
            time.perf_counter() - self._start, time.process_time() - self._cpu_start, self.evaluations(), joules
        )

    def _poll(self) -> None:
        polls, stride = 0, 1
        while not self._over.wait(self._meter.poll_seconds if self._meter else _UNMETERED_POLL_SECONDS):
            with self._reading:
                sample, polls = self._sample(), polls + 1
                if polls % stride == 0:
                    self._samples.append(sample)
                if len(self._samples) > _MOST_SAMPLES:
                    self._samples, stride = self._samples[::2], 2 * stride

    def finish(self, cpu_seconds: float = math.inf) -> Energy:
        """`cpu_seconds` is the run's own, which leaves this recording's start and end out of an estimate."""
        with self._reading:
            samples, failure = [*self._samples, self._sample()], self._failure
        meter, watts, note = self._meter, self._metering.watts, self._metering.note
        if meter is not None:
            too_short = samples[-1].seconds < meter.shortest_run
            if not (failure or samples[-1].joules or (too_short and self._idle_watts)):
                failure = "its counter does not move, as in many virtual machines"
            if not failure:
                note = (
                    f"runs under {meter.shortest_run:g} s are too short for the {meter.source} meter, and are flagged"
                )
                return Energy(
                    samples[-1].joules, meter.source, self._idle_watts, too_short, samples, note if too_short else None
                )
            instead = "an estimate from CPU time" if watts else "empty"
            note = f"the {meter.source} meter failed, so joules is {instead}: {failure}"
        samples = [each._replace(joules=min(each.cpu_seconds, cpu_seconds) * (watts or math.nan)) for each in samples]
        return Energy(
            samples[-1].joules if watts else None, "estimate" if watts else "none", None, False, samples, note
        )
