"""The Hydra entry point: python run.py [-m] KEY=VALUE ... It is installed as `vrpsd run`."""

import sys

from vrpsd.cli import main

if __name__ == "__main__":
    sys.exit(main(["run", *sys.argv[1:]]))
