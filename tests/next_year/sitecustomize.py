"""Makes Python work under faketime. `run` puts this on the path, so each Python imports it."""

import os
import select
import subprocess
import time

FALSE_DATE = {
    name: os.environ[name] for name in ("LD_PRELOAD", "FAKETIME", "FAKETIME_DONT_FAKE_MONOTONIC")
}
start = subprocess.Popen.__init__


def start_with_false_date(self, *arguments, env=None, **options):
    """The embedded stores are given an environment of their own, and must see the same date."""
    start(self, *arguments, env=None if env is None else {**env, **FALSE_DATE}, **options)


def sleep(seconds):
    """libfaketime 0.9.10 fails the system call that `time.sleep` makes."""
    select.select([], [], [], seconds)


subprocess.Popen.__init__ = start_with_false_date
time.sleep = sleep
