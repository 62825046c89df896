"""The `potens` command."""

import signal
import sys

from . import _native


def _run(program: list[str]) -> None:
    """Runs the command line, and exits. The words of `program` start potens again."""
    # The command has its own handler, and must not get a KeyboardInterrupt after it.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.main(program, ["potens", *sys.argv[1:]]))


def main() -> None:
    """What the installed script runs."""
    _run(sys.argv[:1])


if __name__ == "__main__":
    _run([sys.executable, "-m", "potens"])
