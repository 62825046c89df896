"""The `potens` command."""

import signal
import sys

from . import _native


def main() -> None:
    """Runs the command line, and exits."""
    # The command has its own handler, and must not get a KeyboardInterrupt after it.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.main(sys.argv))


if __name__ == "__main__":
    main()
