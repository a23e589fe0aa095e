"""`python -m cirq_nativeswap` is the `nativeswap` command."""

import sys

from cirq_nativeswap.cli import main

if __name__ == "__main__":
    sys.exit(main())
