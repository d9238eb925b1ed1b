"""Stopping a command that runs until it is told to."""

import signal


def interrupt_on_stop_signals() -> None:
    """Make SIGTERM raise KeyboardInterrupt as Ctrl-C does, so that `with` blocks clean up."""
    # SIGINT too, since a shell starts a background job with it ignored.
    for stop_signal in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop_signal, signal.default_int_handler)
