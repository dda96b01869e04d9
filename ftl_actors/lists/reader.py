"""What the organiser says about a list, and what is said back about how it was read."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

from msgspec import Meta, Struct

from ftl_actors.refusals import Ambiguous, UsageError
from ftl_actors.text.files import is_code_page
from ftl_actors.text.names import MAX_NAME_LENGTH, spelling_key, tidy
from ftl_actors.words import t

T = TypeVar("T")
Order = Literal["day-first", "month-first"]
#: What a row is, if the game has its player in another team, or its fixture at another time.
Repeats = Literal["move", "add"]
Text = Annotated[str, Meta(max_length=200)]

#: As a word's meaning, it leaves out the rows that have the word.
SKIP = "skip"
_MAX_NAMES = 20
_NOTHING = {
    "",
    "-",
    "n/a",
    "N/A",
    "not applicable",
    "Not applicable",
    "Not Applicable",
    "null",
    "NULL",
    "NaN",
}
_ERRORS = {"#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NULL!", "#NUM!", "#SPILL!", "#ERROR!"}


class Choices(Struct, kw_only=True, rename="camel", forbid_unknown_fields=True):
    encoding: Annotated[Text, Meta(description="Such as cp1250")] | None = None
    sheet: Text | None = None
    columns: Annotated[dict[Text, Text], Meta(max_length=20, description="A heading by field")] = {}
    values: Annotated[dict[Text, Text], Meta(max_length=500, description="A meaning by word")] = {}
    zone: Annotated[Text, Meta(description="For times that have none")] | None = None
    dates: Order | None = None
    repeats: Repeats | None = None
    skip_unready: Annotated[bool, Meta(description="Leave out rows that are not yet known")] = False


class Word(Struct):
    field: Literal["role", "team"]
    text: str
    meaning: str | None


class LeftOut(Struct):
    place: str
    reason: str


class Reading(Struct, kw_only=True, rename="camel"):
    """What was taken for what. A choice that the list did not call for is null."""

    encoding: str | None = None
    names: Annotated[list[str], Meta(description="Some that depend on the encoding")] = []
    sheet: str | None = None
    sheets: list[str] = []
    headings: list[str] = []
    columns: dict[str, str | None] = {}
    unused_columns: list[str] = []
    words: list[Word] = []
    teams: Annotated[list[str], Meta(description="Those that a word may mean")] = []
    zone: str | None = None
    dates: Order | None = None
    left_out: list[LeftOut] = []


class Row(NamedTuple):
    #: Such as "row 7".
    place: str
    cells: dict[str, Any]


class Unready(Ambiguous):
    """A row that lacks something, which `skip_unready` leaves out."""

    def __init__(self, problem: str, setting: str = "skipUnready") -> None:
        super().__init__(problem, setting)


class Unwanted(Exception):
    """A row that is left out in any case."""


class Reader:
    """One import's choices, and its reading so far, which also explains a refusal."""

    def __init__(self, choices: Choices) -> None:
        self.choices, self.reading = choices, Reading()
        self._told = {
            spelling_key(text): tidy(meant)[:MAX_NAME_LENGTH]
            for text, meant in choices.values.items()
        }
        self._meanings: dict[tuple[str, str], str | None] = {}

    def name(self, row: Row, field: str) -> str:
        """A cell's text, or "" if it has none."""
        cell = row.cells.get(field)
        # A team may be called 1860.
        if cell is not None and type(cell) is not int and not isinstance(cell, str):
            raise UsageError(t("{field} is not text", field=field))
        text = text_of(cell)
        if len(text) > MAX_NAME_LENGTH:
            raise UsageError(
                t("{field} is longer than {most} characters", field=field, most=MAX_NAME_LENGTH)
            )
        if "\ufffd" in text:
            raise UsageError(
                t(
                    "{field} {text} has a letter that was lost when the file was saved",
                    field=field,
                    text=repr(text),
                )
            )
        if text in _ERRORS:
            raise UsageError(
                t("{field} holds the spreadsheet's error {error}", field=field, error=text)
            )
        return "" if self._told.get(spelling_key(text)) == "" else text

    def note_names(self, names: Iterable[str]) -> None:
        if is_code_page(self.reading.encoding or "ascii"):
            odd = dict.fromkeys(name for name in names if not name.isascii())
            self.reading.names = [text_of(name)[:MAX_NAME_LENGTH] for name in odd][:_MAX_NAMES]

    def told(self, field: str, text: str) -> str | None:
        """`role:1` and `team:1` tell apart one word in two columns."""
        return self._told.get(spelling_key(f"{field}:{text}"), self._told.get(spelling_key(text)))

    def learn(self, field: Literal["role", "team"], meanings: dict[str, str | None]) -> None:
        """Take these words' meanings, and report each that is not the word itself."""
        self._meanings |= {(field, text): meant for text, meant in meanings.items()}
        self.reading.words += [
            Word(field, text[:MAX_NAME_LENGTH], meant)
            for text, meant in meanings.items()
            if text and meant != text
        ]

    def meaning(self, field: str, text: str) -> str | None:
        if not text:
            raise Unready(t("{field} is empty", field=field))
        if (meant := self._meanings[field, text]) == SKIP:
            raise Unwanted(t("{word} is to be skipped", word=text))
        return meant

    def each(self, rows: Iterable[Row], read: Callable[[Row], T]) -> list[T]:
        """What `read` makes of the rows that are not left out. The first wrong one is refused."""
        found = []
        for row in rows:
            with blaming(row.place):
                try:
                    found.append(read(row))
                except (Unready, Unwanted) as why:
                    if isinstance(why, Unready) and not self.choices.skip_unready:
                        raise
                    self.reading.left_out.append(LeftOut(row.place, words_of(why)))
        self.reading.left_out.sort(key=lambda it: (len(it.place), it.place))
        return found


def text_of(cell: Any) -> str:
    text = "" if cell is None or cell == "" else tidy(str(cell)[:1_000])
    return "" if text in _NOTHING else text


def words_of(error: Exception) -> str:
    """`str` would leave only the English."""
    words: str = error.args[0]
    return words


@contextmanager
def blaming(place: str) -> Iterator[None]:
    """Put the place before the words of any `UsageError`."""
    try:
        yield
    except UsageError as error:
        error.args = (t("{place}: {cause}", place=place, cause=words_of(error)),)
        raise
