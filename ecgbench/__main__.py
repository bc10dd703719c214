"""`python -m ecgbench`."""

import sys

from ecgbench.cli.main import script

if __name__ == "__main__":
    sys.exit(script())
