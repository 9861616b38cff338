"""The otsu-cbo command."""

import gc
import signal
import sys
import time

_GRACE_SECONDS = 3


_ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def _interrupt_once() -> list[int]:
    """Each of these signals unwinds as Ctrl-C does, and a second right after it must not cut short the clean-up."""
    latest = -float("inf")
    received: list[int] = []

    def interrupt(number: int, _: object) -> None:
        nonlocal latest
        if time.monotonic() - latest > _GRACE_SECONDS:
            latest = time.monotonic()
            received.append(number)
            raise KeyboardInterrupt

    for number in _ENDING_SIGNALS:
        if signal.getsignal(number) in (signal.default_int_handler, signal.SIG_DFL):
            signal.signal(number, interrupt)
    return received


def main() -> None:
    # Most of a short run is importing, and the collector would search the same new objects over and over.
    gc.set_threshold(100_000)
    received = _interrupt_once()
    try:
        from ._cli.app import run

        status = run(sys.argv[1:])
    except KeyboardInterrupt:
        status = 130
    gc.freeze()  # nor need it search them at exit
    sys.exit(128 + received[0] if received else status)


if __name__ == "__main__":
    main()
