"""Makes Python work under faketime. `run` puts this on the path, so each Python imports it."""

import os
import select
import subprocess
import time
from pathlib import Path

# Debian's Redis hangs as it starts if libfaketime calls its jemalloc, so libc's malloc goes first.
if "libc.so.6" not in os.environ["LD_PRELOAD"]:
    os.environ["LD_PRELOAD"] += ":libc.so.6"

FALSE_DATE = {
    name: value
    for name, value in os.environ.items()
    # Postgres may run as another user, who could not open the memory that FAKETIME_SHARED names.
    if name.startswith(("LD_PRELOAD", "FAKETIME")) and name != "FAKETIME_SHARED"
}
start, touch = subprocess.Popen.__init__, Path.touch


def start_with_false_date(self, *arguments, env=None, **options):
    """The embedded stores are given an environment of their own, and must see the same date."""
    start(self, *arguments, env=None if env is None else {**env, **FALSE_DATE}, **options)


def touch_with_false_date(path, *arguments, **options):
    """The kernel gives a new file the true date, so it would look a year old."""
    touch(path, *arguments, **options)
    os.utime(path, (time.time(), time.time()))


def sleep(seconds):
    """libfaketime 0.9.10 fails the system call that `time.sleep` makes."""
    select.select([], [], [], seconds)


subprocess.Popen.__init__ = start_with_false_date
Path.touch = touch_with_false_date
time.sleep = sleep
