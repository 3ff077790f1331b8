"""`python -m evobridge` is the `evobridge` command."""

from evobridge.names import load

if __name__ == "__main__":
    load("evobridge.cli.main:main")()
