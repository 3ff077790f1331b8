"""Run, store and report a table of runs."""

from evobridge.experiments.study.comparing import Study, compare

__all__ = ["Study", "compare"]
