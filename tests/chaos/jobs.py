"""The threads of a run. The first that fails ends the waiting of all the others."""

import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor

#: Long enough for several heavy faults in a row, on a busy machine.
PATIENCE_SECONDS = 120
RETRY_SECONDS = 0.1


class Abandoned(Exception):
    """Another job has failed."""


class Jobs:
    def __init__(self):
        self.failures = []
        self._abandoned = threading.Event()
        self._threads = []

    def start(self, job, *arguments):
        def run():
            try:
                job(*arguments)
            except Abandoned:
                pass
            except Exception as error:
                self.failures.append(error)
                self._abandoned.set()

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        self._threads.append(thread)
        return thread

    def join(self, *threads):
        for thread in threads:
            while thread.is_alive():
                thread.join(RETRY_SECONDS)
                self.sleep(0)

    def abandon(self):
        self._abandoned.set()
        for thread in self._threads:
            thread.join()

    def sleep(self, seconds):
        if self._abandoned.wait(max(seconds, 0)):
            raise Abandoned

    def until(self, check, what, longest_pause=RETRY_SECONDS):
        """Call `check` until it returns something true, and return that."""
        deadline, pause = time.monotonic() + PATIENCE_SECONDS, RETRY_SECONDS
        while not (result := check()):
            assert time.monotonic() < deadline, f"waited {PATIENCE_SECONDS} seconds for {what}"
            self.sleep(random.uniform(pause / 2, pause))
            pause = min(2 * pause, longest_pause)
        return result


def at_once(job, items):
    with ThreadPoolExecutor(len(items)) as threads:
        return list(threads.map(job, items))
