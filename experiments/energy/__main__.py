from evobridge.experiments.energy import run
from evobridge.experiments.launch import launch

if __name__ == "__main__":
    launch("energy", run)
