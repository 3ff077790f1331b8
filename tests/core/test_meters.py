import pytest

from evobridge.meters import MeterError, find_meter


def spent(sysfs, zones):
    """What the meter reads once each zone has gone from 100 J by its own amount."""
    for zone, (name, _) in zones.items():
        sysfs.zone(zone, name, 100)
    meter = find_meter()
    for zone, (_, joules) in zones.items():
        sysfs.set(zone, 100 + joules)
    return meter.joules()


def test_each_counter_wraps_by_its_own_range(sysfs):
    sysfs.zone("intel-rapl:0", "package-0", 95, span=100)
    sysfs.zone("intel-rapl:0:0", "dram", 9, span=10)
    meter = find_meter()
    sysfs.set("intel-rapl:0", 15)
    sysfs.set("intel-rapl:0:0", 1)
    assert (meter.joules(), meter.source) == (22, "rapl")
    sysfs.set("intel-rapl:0", 5)
    assert meter.joules() == 112


def test_two_packages_with_dram(sysfs):
    zones = {
        "intel-rapl:0": ("package-0", 1),
        "intel-rapl:0:0": ("core", 2),
        "intel-rapl:0:1": ("uncore", 4),
        "intel-rapl:0:2": ("dram", 8),
        "intel-rapl:0/intel-rapl:0:2": ("dram", 8),
        "intel-rapl:1": ("package-1", 16),
        "intel-rapl:1/intel-rapl:1:0": ("dram", 32),
    }
    assert spent(sysfs, zones) == 1 + 8 + 16 + 32


def test_psys_and_mmio_beside_a_package(sysfs):
    zones = {
        "intel-rapl:0": ("psys", 1),
        "intel-rapl:1": ("package-0", 2),
        "intel-rapl-mmio:0": ("package-0", 4),
        "intel-rapl-mmio:0:0": ("dram", 8),
    }
    assert spent(sysfs, zones) == 2


@pytest.mark.parametrize(("zone", "name"), [("intel-rapl:0", "psys"), ("intel-rapl-mmio:0", "package-0")])
def test_psys_or_mmio_alone(sysfs, zone, name):
    assert spent(sysfs, {zone: (name, 3)}) == 3


def test_dies_count_once_only_if_they_mirror_one_counter(sysfs):
    assert spent(sysfs, {"intel-rapl:0": ("package-0-die-0", 5), "intel-rapl:1": ("package-0-die-1", 5)}) == 5
    sysfs.set("intel-rapl:1", 700)
    meter = find_meter()
    sysfs.set("intel-rapl:0", 106)
    sysfs.set("intel-rapl:1", 702)
    assert meter.joules() == 3


def test_one_unreadable_counter_spoils_the_sum_and_a_battery_stands_in(sysfs):
    sysfs.zone("intel-rapl:0", "package-0")
    sysfs.zone("intel-rapl:1", "package-1")
    counter = sysfs.root / "class/powercap/intel-rapl:1/energy_uj"
    counter.unlink()
    counter.mkdir()  # not even root can read that
    with pytest.raises(MeterError, match=r"intel-rapl:1/energy_uj cannot be read.*read permission.*chmod"):
        find_meter()
    sysfs.battery(power_now=5_000_000)
    assert find_meter().source == "battery"


@pytest.mark.parametrize(
    "files",
    [
        {"power_now": 6_000_000},
        {"power_now": -6_000_000},
        {"current_now": 1_500_000, "voltage_now": 4_000_000},
        {"current_now": -1_500_000, "voltage_now": 4_000_000, "power_now": 0},
    ],
)
def test_a_battery_of_either_sign(sysfs, files):
    sysfs.battery(**files)
    sysfs.battery("BAT1", "Not charging", power_now=1_000_000)
    sysfs.battery("hid-mouse", scope="Device", power_now=1_000_000)
    sysfs.battery("bms", type="BMS", **files)
    assert find_meter().watts() == 6


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"status": "Charging", "power_now": 9_000_000}, "says 'Charging'"),
        ({"status": "Full", "power_now": 0}, "unplug"),
        ({"current_now": -400, "voltage_now": 4_000_000}, "other units"),
        ({}, "power_now cannot be read"),
    ],
)
def test_a_battery_that_measures_nothing(sysfs, files, cause):
    sysfs.battery(**files)
    with pytest.raises(MeterError, match=cause):
        find_meter()
