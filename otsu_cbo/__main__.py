"""The otsu-cbo command."""

import gc
import sys


def main() -> None:
    # Most of a short run is importing, and the collector would search the same new objects over and over.
    gc.set_threshold(100_000)
    try:
        from ._cli.app import run

        status = run(sys.argv[1:])
    except KeyboardInterrupt:
        status = 130
    gc.freeze()  # nor need it search them at exit
    sys.exit(status)


if __name__ == "__main__":
    main()
