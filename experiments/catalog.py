"""Experiments by name. Each is the module `evobridge.experiments.NAME`, with a function `run`."""

EXPERIMENTS = {
    "timetable": "Plant Propagation against a hill climber on a university timetable.",
}
