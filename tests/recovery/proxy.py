"""A wire to a store that a test can stall, cut, or set a trap on."""

import socket
import threading
import time
from contextlib import contextmanager, suppress

from ftl_actors.lua.script import Script

#: Enough of what came before to find a pattern that two reads have split.
OVERLAP = 256
#: On Postgres's wire, a flush that holds an open: its ledger entry's type, after that one's length.
FLUSH_OF_AN_OPEN = b"\x0fposition_opened"


def script_patterns(name):
    """What a call of this script looks like on the wire, sent by its hash or in full."""
    source = Script(name, object).source
    return source.sha, source.text[-OVERLAP:]


class Trap:
    """Springs once, on the first request that has one of `patterns`, and cuts its connection.

    With `after`, the store has carried the request out and its reply is dropped; without, the
    store never sees it. `action` is called with the proxy at that very point. With `following`,
    requests count only once one of those has been seen.
    """

    def __init__(self, patterns, *, after, following=(), cuts=True, action=lambda proxy: None):
        self.after = after
        self.cuts = cuts
        self.sprung = threading.Event()
        self.sprung_at = None
        self._patterns = patterns
        self._following = following
        self._action = action
        self._taken = threading.Lock()

    def takes(self, request):
        if self._following:
            if any(pattern in request for pattern in self._following):
                self._following = ()
            return False
        found = any(pattern in request for pattern in self._patterns)
        return found and self._taken.acquire(blocking=False)

    def spring(self, proxy):
        self.sprung_at = time.monotonic()
        self._action(proxy)
        self.sprung.set()


class Proxy:
    """Listens on one Unix socket and passes everything on to another."""

    def __init__(self, path, upstream):
        self.path = path
        #: Each stays until it springs, or is removed.
        self.traps = set()
        self._upstream = upstream
        self._links = set()
        self._flowing = threading.Event()
        self._flowing.set()
        self._stalls = 0
        self._counting = threading.Lock()
        self._listener = socket.create_server(str(path), family=socket.AF_UNIX)
        threading.Thread(target=self._accept, daemon=True).start()

    @contextmanager
    def stalled(self):
        """Pass nothing either way, as a network does that drops packets. Stalls may overlap."""
        with self._counting:
            self._stalls += 1
            self._flowing.clear()
        try:
            yield
        finally:
            with self._counting:
                self._stalls -= 1
                if not self._stalls:
                    self._flowing.set()

    @contextmanager
    def holding(self, pattern, following=()):
        """Hold up the next request that has `pattern` until the block ends."""
        is_held, released = threading.Event(), threading.Event()

        def hold(_):
            is_held.set()
            released.wait()

        self.traps.add(Trap([pattern], after=False, following=following, cuts=False, action=hold))
        try:
            yield is_held
        finally:
            released.set()

    def cut(self):
        for link in list(self._links):
            link.cut()

    def close(self):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.cut()
        self._flowing.set()

    def _accept(self):
        with suppress(OSError):
            while True:
                link = Link(self._listener.accept()[0])
                self._links.add(link)
                threading.Thread(target=self._serve, args=[link], daemon=True).start()

    def _serve(self, link):
        with link.client, link.store, suppress(OSError):
            link.store.connect(str(self._upstream))
            replies = threading.Thread(target=self._pass_replies, args=[link], daemon=True)
            replies.start()
            self._pass_requests(link)
            replies.join()
        # The store may have gone just before the request came, with no reply left to wait for.
        if link.trap and not link.trap.sprung.is_set():
            link.trap.spring(self)
        self._links.discard(link)

    def _pass_requests(self, link):
        tail = b""
        with suppress(OSError):
            while data := link.client.recv(65536):
                self._flowing.wait()
                if not link.trap and (trap := self._trap_for(tail + data)):
                    if trap.after:
                        link.trap = trap
                    else:
                        trap.spring(self)
                        if trap.cuts:
                            break
                link.store.sendall(data)
                tail = (tail + data)[-OVERLAP:]
        link.cut()

    def _trap_for(self, request):
        trap = next((each for each in self.traps.copy() if each.takes(request)), None)
        self.traps.discard(trap)
        return trap

    def _pass_replies(self, link):
        with suppress(OSError):
            while (data := link.store.recv(65536)) and not link.trap:
                self._flowing.wait()
                link.client.sendall(data)
        if link.trap:
            link.trap.spring(self)
        link.cut()


class Link:
    def __init__(self, client):
        self.client = client
        self.store = socket.socket(socket.AF_UNIX)
        self.trap = None

    def cut(self):
        for end in (self.client, self.store):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
