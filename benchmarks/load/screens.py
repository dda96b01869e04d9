"""What an open page knows and shows, and so which topics it wants from its socket."""

from benchmarks.load.messages import Listing, Stakes, View

MATCH, PLAYER, TICKET, RANKINGS = "match", "player", "ticket", "rankings"
_EVERY_SCREEN = ("game", "matches", "stakes")
_BOARD = "board?board=roi&traded=true&limit=20&bots=true"
#: The field of a `subscribe` or a `watch` message, and its value.
Topic = tuple[str, str]
VIEW = "view"


class Screens:
    """Of a fan who follows one match."""

    def __init__(self, match_id: str, showing: str) -> None:
        self.showing = showing
        self.player = ""
        self.is_recap_open = self.is_settled = False
        #: The player of each open position.
        self.positions: dict[str, str] = {}
        self.listings: dict[str, Listing] = {}
        self._match_id = match_id
        self._views: dict[str, View | None] = {}
        self._drawn: list[Topic] = []
        self.inbox = "inbox"

    @property
    def has_recap(self) -> bool:
        """With the fan's own result, and the players' final prices."""
        own, squads = (self._views.get(f"{kind}/{self._match_id}") for kind in ("recap", "squads"))
        return bool(
            own and squads and own.body.result is not None and squads.body.match.state == "settled"
        )

    def take_stakes(self, stakes: Stakes) -> None:
        self._views["stakes"] = None
        self.listings.update((each.id, each) for each in stakes.instruments)
        if stakes.whole:
            self.positions.clear()
        self.positions.update((each.position_id, each.instrument_id) for each in stakes.positions)
        for each in stakes.ended:
            self.positions.pop(each, None)

    def take_view(self, view: View) -> None:
        self._views[view.name], body = view, view.body
        self.listings.update((each.id, each) for each in body.instruments)
        self.is_settled |= bool(body.match and body.match.state == "settled")
        if view.name == "inbox":
            has_missed_it = any(each.kind == "full_time" for each in body.notifications)
            self.is_recap_open |= has_missed_it and self.inbox != "inbox"
            self.inbox = f"inbox#{body.last_id}"

    def keep_only(self, views: list[str]) -> None:
        self._views = {name: self._views[name] for name in views if name in self._views}

    def topics(self) -> list[Topic]:
        """Those of the account, which are always up to date, and those of the last `draw`."""
        held = [topic for each in self.positions.values() for topic in self._of_player(each)]
        return [*_views(*_EVERY_SCREEN, "inbox"), *held, *self._drawn]

    def draw(self) -> None:
        if "stakes" not in self._views or "matches" not in self._views:
            return
        match, player = self._match_id, self.player
        report, recap = (f"squads/{match}", f"events/{match}"), f"recap/{match}"
        if self.showing == RANKINGS:
            self._drawn = _views("activity", "boards", "groups", _BOARD)
        else:
            self._drawn = [("matchId", match), *_views(*report)]
            is_ready = all(name in self._views for name in report)
            if self.showing == MATCH:
                self._drawn += _views("fixtures", *[recap] * (is_ready and self.is_settled))
            elif is_ready:
                self._drawn += _views(f"history/{player}?matchId={match}", f"points/{match}")
            if self.showing == TICKET:
                self._drawn += _views(f"outlook/{player}")
        if self.is_recap_open:
            self._drawn += _views(recap, f"squads/{match}")

    def _of_player(self, player: str) -> list[Topic]:
        if match := self.listings[player].match_id:
            return [("matchId", match), (VIEW, f"squads/{match}")]
        return [("instrumentId", player), (VIEW, f"listing/{player}")]


def _views(*names: str) -> list[Topic]:
    return [(VIEW, name) for name in names]
