"""The actor of one view: reads it, and sends it to the sockets that watch it."""

import math
from collections.abc import Callable, Iterable
from functools import cache, partial
from itertools import islice

import structlog
import trio

from ftl_actors.gateway import frames, messages
from ftl_actors.gateway.client_socket import ClientSocket
from ftl_actors.live_views.view import OwnView, SharedView, Sources
from ftl_actors.refusals import Refusal, Unavailable

log = structlog.get_logger()

#: A newcomer gets what was last read, if it is no older than this and its stamp still holds.
REUSE_SECONDS = 2.0
#: A read that was slow, as all are in a rush, is reused for longer.
MOST_REUSE_SECONDS = 10.0
RETRY_SECONDS = 1.0
#: Those who have a view are not told of a store that is busy or away for less than this. Telling a
#: crowd of it, and then of its end, would add to the load that caused it.
UNTOLD_SECONDS = 20.0
#: Reads of one view are at least this far apart, so that a crowd's requests gather into batches.
GATHER_SECONDS = 0.05
#: However large its crowd, a view's regular reads take about a twentieth of the time.
REST_PER_READ = 20
USERS_PER_TURN = 200


class Viewer:
    """A socket, as one that watches views."""

    __slots__ = ("client", "user_id", "watched")

    def __init__(self, client: ClientSocket, user_id: str) -> None:
        self.client = client
        self.user_id = user_id
        self.watched: dict[str, ViewActor] = {}


class ViewActor:
    """It has a task only while a viewer is waiting. A read that fails is tried again."""

    def __init__(
        self,
        name: str,
        view: SharedView | OwnView,
        sources: Sources,
        start_soon: Callable[..., None],
    ) -> None:
        #: When its next regular refresh is due.
        self.due_at = math.inf
        self._name = name
        self._view = view
        self._sources = sources
        self._start_soon = start_soon
        #: With the hash of what each was last sent, so that nothing is sent twice.
        self._viewers: dict[Viewer, int | None] = {}
        #: Those who are owed a read, with the last id that each has seen, if they gave one.
        self._waiting: dict[Viewer, int | None] = {}
        self._is_running = False
        self._rest_until = -math.inf
        self._failing_since: float | None = None
        #: The stamp as all the viewers know it, or soon will.
        self._announced = view.stamp()
        #: What a shared view last came to, by language; how long and under what stamps that holds.
        self._frame_in = _frames(name, None)
        self._good_until = -math.inf
        self._good_for: object = None

    @property
    def is_needless(self) -> bool:
        return not (self._viewers or self._is_running or self._is_reusable())

    @property
    def audience(self) -> int:
        return len(self._viewers)

    def add(self, viewer: Viewer, seen: int | None) -> None:
        self._viewers[viewer] = None
        if self._is_reusable():
            self._send(viewer, self._frame_in(viewer.client.language))
        else:
            self._waiting[viewer] = seen
            self._wake()

    def remove(self, viewer: Viewer) -> None:
        del self._viewers[viewer]
        self._waiting.pop(viewer, None)

    def refresh_if_changed(self) -> None:
        if not self._view.is_sent_once and self._view.stamp() != self._announced:
            self.refresh()

    def refresh(self) -> None:
        """Read it again for every viewer."""
        self._announced = self._view.stamp()
        self._good_until, self.due_at = -math.inf, math.inf
        # Those who are waiting already keep their places.
        self._waiting |= {viewer: None for viewer in self._viewers if viewer not in self._waiting}
        self._wake()

    def _wake(self) -> None:
        if self._waiting and not self._is_running:
            self._is_running = True
            self._start_soon(self._run, name="view")

    def _stamps(self) -> object:
        return self._view.stamp(), self._sources.turns

    def _is_reusable(self) -> bool:
        return trio.current_time() < self._good_until and self._good_for == self._stamps()

    async def _run(self) -> None:
        worked = 0.0
        while self._waiting:
            if not self._is_reusable():
                await trio.sleep_until(self._rest_until)
            started = trio.current_time()
            await self._serve_some()
            ended = trio.current_time()
            worked += ended - started
            # A long queue is served without a rest, since its batches are full already.
            if len(self._waiting) < USERS_PER_TURN or isinstance(self._view, SharedView):
                self._rest_until = max(self._rest_until, ended + GATHER_SECONDS)
        if self.due_at == math.inf:
            rest = max(self._view.refresh_seconds, min(REST_PER_READ * worked, 60))
            self.due_at = trio.current_time() + rest
        self._is_running = False

    async def _serve_some(self) -> None:
        is_shared = isinstance(self._view, SharedView)
        batch = dict(islice(self._waiting.items(), None if is_shared else USERS_PER_TURN))
        for viewer in batch:
            del self._waiting[viewer]
        try:
            outcomes = await self._read(batch)
        except Exception as error:
            refusal, told = self._fail(batch, error)
            frame_in = _frames(self._name, refusal)
            outcomes = {viewer: frame_in(viewer.client.language) for viewer in told}
        else:
            self._failing_since = None
        for count, (viewer, frame) in enumerate(outcomes.items(), 1):
            if viewer in self._viewers:
                self._send(viewer, frame)
            if count % USERS_PER_TURN == 0:
                await trio.lowlevel.checkpoint()

    async def _read(self, batch: dict[Viewer, int | None]) -> dict[Viewer, bytes]:
        if isinstance(self._view, OwnView):
            # Of one user's tabs, the one that has seen least comes last, and so counts.
            by_need = sorted(batch.items(), key=lambda it: -math.inf if it[1] is None else -it[1])
            bodies = await self._view.read({viewer.user_id: seen for viewer, seen in by_need})
            return {
                viewer: view_frame(self._name, bodies[viewer.user_id], viewer.client.language)
                for viewer in batch
            }
        if not self._is_reusable():
            stamps, started = self._stamps(), trio.current_time()
            self._frame_in = _frames(self._name, await self._view.read())
            ended = trio.current_time()
            reuse = max(REUSE_SECONDS, min(REST_PER_READ * (ended - started), MOST_REUSE_SECONDS))
            self._good_until, self._good_for = ended + reuse, stamps
        return {viewer: self._frame_in(viewer.client.language) for viewer in batch}

    def _fail(
        self, batch: dict[Viewer, int | None], error: Exception
    ) -> tuple[Refusal, Iterable[Viewer]]:
        """Returns the refusal, and who is to be told of it."""
        now = trio.current_time()
        if not isinstance(error, Refusal):
            log.error("a view failed", view=self._name, exc_info=error)
            error = Refusal("internal_error")
        if error.status >= 500:
            self._waiting |= {it: seen for it, seen in batch.items() if it in self._viewers}
            self._rest_until = now + RETRY_SECONDS
        if isinstance(error, Unavailable):
            if self._failing_since is None:
                self._failing_since = now
                log.warning("a view is waiting", view=self._name, cause=error.cause)
            if now - self._failing_since < UNTOLD_SECONDS:
                return error, [it for it in batch if self._viewers.get(it) is None]
        return error, batch

    def _send(self, viewer: Viewer, frame: bytes) -> None:
        if self._viewers[viewer] != hash(frame):
            self._viewers[viewer] = hash(frame)
            viewer.client.send_frames(frame)


def view_frame(name: str, body: object, language: str) -> bytes:
    return frames.text_or_gzip_frame(messages.view(name, body, language))


def _frames(name: str, body: object) -> Callable[[str], bytes]:
    """The frame for a language, made once for all who read it."""
    return cache(partial(view_frame, name, body))
