"""`python -m fusion_kalman` is the fusion-kalman command."""

import sys

from fusion_kalman.cli import main

if __name__ == '__main__':
    sys.exit(main())
