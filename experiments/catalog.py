"""Experiments by name. Each is the module `evobridge.experiments.NAME`, with a function `run`."""

EXPERIMENTS = {
    "timetable": "Plant Propagation against a hill climber on a university timetable.",
    "energy": "The energy that a GA uses on maxone and trap, by population and chromosome size.",
    "grammar": "MLGD and PGE learning probabilistic grammars of toy languages and proteins.",
    "recipes": "Smart Chef evolving new recipes from known ones, written up as a cookbook.",
    "levels": "Learning a level designer's taste from motifs, with and without synthetic data.",
    "neurons": "Choosing among random neurons by solving an NK landscape.",
}
