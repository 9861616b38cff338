"""The otsu-cbo command."""

import gc
import signal
import sys
import time

_GRACE_SECONDS = 3


def _interrupt_once() -> None:
    """A second Ctrl-C right after the first must not cut short the clean-up."""
    latest = -float("inf")

    def interrupt(*_: object) -> None:
        nonlocal latest
        if time.monotonic() - latest > _GRACE_SECONDS:
            latest = time.monotonic()
            raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)


def main() -> None:
    # Most of a short run is importing, and the collector would search the same new objects over and over.
    gc.set_threshold(100_000)
    _interrupt_once()
    try:
        from ._cli.app import run

        status = run(sys.argv[1:])
    except KeyboardInterrupt:
        status = 130
    gc.freeze()  # nor need it search them at exit
    sys.exit(status)


if __name__ == "__main__":
    main()
