from evobridge.experiments.grammar import run
from evobridge.experiments.launch import launch

if __name__ == "__main__":
    launch("grammar", run)
