"""`python -m compmech`."""

import sys

from compmech.cli import main

if __name__ == "__main__":
    sys.exit(main())
