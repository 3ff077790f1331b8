import json
from pathlib import Path

import pytest
from release.surface import surface


@pytest.mark.parametrize("release", ["v0.1.0", "v0.2.0"])
def test_no_public_name_parameter_or_flag_is_lost(release):
    now = surface()
    for name, then in json.loads((Path(__file__).with_name(release) / "surface.json").read_text()).items():
        assert name in now
        if name.endswith(".dtype"):  # numpy's own type, whose signature goes by numpy's version
            continue
        then = [each for each in then if not each.startswith("_")]  # the private fields of a dataclass
        by_position = [each.rstrip("=") for each in then if not each.startswith("*")]
        assert [each.rstrip("=") for each in now[name]][: len(by_position)] == by_position, name
        plain_then, plain_now = ({each.lstrip("*") for each in side} for side in (then, now[name]))
        assert all(each in plain_now or f"{each}=" in plain_now for each in plain_then), name
        assert {each for each in plain_now if not each.endswith("=")} <= plain_then, f"{name} needs a new argument"
