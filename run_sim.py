"""The command: `python run_sim.py ...`, installed as `pricemaker`."""

import sys

from sim.command.cli import execute


def main() -> None:
    sys.exit(execute(sys.argv[1:]))


if __name__ == "__main__":
    main()
