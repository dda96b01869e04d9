"""The signals that ask a process to stop."""

import signal

STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM}
# Closing the terminal stops it too, unless it was started with `nohup`.
if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
    STOP_SIGNALS.add(signal.SIGHUP)


def interrupt_on_stop_signals() -> None:
    """Make each stop signal act as Ctrl-C does, so that the embedded stores are stopped."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for number in STOP_SIGNALS - {signal.SIGINT}:
        signal.signal(number, lambda *_: signal.raise_signal(signal.SIGINT))


def ignore_stop_signals() -> None:
    """Install an empty handler, because child processes would inherit SIG_IGN."""
    for number in STOP_SIGNALS:
        signal.signal(number, lambda *_: None)
