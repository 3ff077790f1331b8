"""Run, store and report a table of runs."""

from evobridge.experiments.study.comparing import compare
from evobridge.experiments.study.results import Study, load_study

__all__ = ["Study", "compare", "load_study"]
