"""The problems that evobridge ships, a module or folder each. None imports a framework."""
