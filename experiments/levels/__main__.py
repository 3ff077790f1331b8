from evobridge.experiments.launch import launch
from evobridge.experiments.levels import run

if __name__ == "__main__":
    launch("levels", run)
