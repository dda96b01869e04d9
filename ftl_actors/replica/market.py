"""This process's copy of every instrument."""

from collections.abc import Iterable

from msgspec.structs import astuple

from ftl_actors.records import Instrument, InstrumentState
from ftl_actors.replica.signal import Signal
from ftl_actors.rules.margin import Mark


class Market:
    def __init__(self) -> None:
        self.by_id: dict[str, Instrument] = {}
        self.by_idx: dict[int, Instrument] = {}
        self._marks: dict[str, Mark] = {}
        #: Each instrument's latest whistle and its mark. It outlasts the payout, whose last entries
        #: are heard of only after their commit.
        self._whistles: dict[str, tuple[int, Mark]] = {}
        #: An instrument has changed in some way, or has been halted or resumed.
        self.changed = Signal[[Instrument]]()
        #: These instruments may have triggers to carry out.
        self.unswept = Signal[[list[str]]]()
        self._halted_matches: set[str] = set()

    def state(self, instrument: Instrument) -> InstrumentState:
        return instrument.state(halted=instrument.match_id in self._halted_matches)

    def mark_of(self, instrument_id: str, serial: int) -> Mark:
        """What values the position with this serial. It is the same object until that changes."""
        whistle = self._whistles.get(instrument_id)
        return whistle[1] if whistle and serial <= whistle[0] else self._marks[instrument_id]

    def is_halted(self, match_id: str) -> bool:
        return match_id in self._halted_matches

    def update(self, instrument: Instrument) -> None:
        known = self.by_id.get(instrument.id)
        if known is None or known.version < instrument.version:
            self._keep(instrument)
            self.changed.emit(instrument)

    def replace(self, instruments: Iterable[Instrument]) -> None:
        """Start again from these. After a reload, versions can have gone back."""
        before = dict(self.by_id)
        for index in (self.by_id, self.by_idx, self._marks, self._whistles):
            index.clear()
        for instrument in instruments:
            self._keep(instrument)
        for instrument in self.by_id.values():
            if instrument.id not in before or astuple(instrument) != astuple(before[instrument.id]):
                self.changed.emit(instrument)

    def set_halted(self, match_ids: set[str]) -> None:
        switched, self._halted_matches = match_ids ^ self._halted_matches, match_ids
        if switched:
            for instrument in self.by_id.values():
                if instrument.match_id in switched:
                    self.changed.emit(instrument)

    def _keep(self, instrument: Instrument) -> None:
        self.by_id[instrument.id] = self.by_idx[instrument.idx] = instrument
        self._marks[instrument.id] = instrument.mark
        if payout := instrument.payout:
            self._whistles[instrument.id] = payout.number, instrument.mark_of(payout.number)
