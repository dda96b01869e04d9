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
        self.marks: dict[str, Mark] = {}
        #: An instrument has changed in some way, or has been halted or resumed.
        self.changed = Signal[[Instrument]]()
        #: These instruments may have triggers to carry out.
        self.unswept = Signal[[list[str]]]()
        self._halted_matches: set[str] = set()

    def state(self, instrument: Instrument) -> InstrumentState:
        return instrument.state(halted=instrument.match_id in self._halted_matches)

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
        for index in (self.by_id, self.by_idx, self.marks):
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
        self.marks[instrument.id] = instrument.mark
