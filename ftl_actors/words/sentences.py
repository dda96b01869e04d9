"""A sentence that is English wherever it is used as text, and can be said in any language."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

from ftl_actors.words import figures
from ftl_actors.words.catalogues import CONTEXT_END, ENGLISH, PLACEHOLDER, catalogue
from ftl_actors.words.figures import Figure, Listed, Moment, Money


class Sentence(str):
    """Slicing it, adding to it or putting it in an f-string gives plain English."""

    #: What catalogues know it by: the English with its placeholders, after any context.
    key: str
    #: The English for a `count` other than 1, if it has a count.
    many: str | None
    values: Mapping[str, Any]

    def __new__(
        cls,
        key: str,
        many: str | None = None,
        values: Mapping[str, Any] | None = None,
        english: str | None = None,
    ) -> Self:
        """`english` stands in for the key's own English, and changes no other language."""
        values = values or {}
        self = super().__new__(cls, worded(key, many, values, ENGLISH, english))
        self.key, self.many, self.values = key, many, values
        return self


def t(english: str, /, **values: object) -> Sentence:
    """`t("{name} has won {prize}.", name=name, prize=Money(cents))`"""
    return Sentence(english, None, values)


def tn(one: str, many: str, count: float, /, **values: object) -> Sentence:
    """`tn("{count} fan", "{count} fans", count)`"""
    return Sentence(one, many, {"count": count, **values})


def tc(context: str, english: str, /, **values: object) -> Sentence:
    """For English that has two meanings: `tc("a goalkeeper's", "Save")`"""
    return Sentence(f"{context}{CONTEXT_END}{english}", None, values)


def joined(parts: Iterable[str], between: str = " ") -> Sentence:
    """Whole sentences, one after another. Empty ones are left out."""
    values = {str(place): part for place, part in enumerate(parts) if part}
    return Sentence(between.join(f"{{{name}}}" for name in values), None, values)


def say(value: object, language: str) -> str:
    """A sentence or a figure as plain text in `language`. Other text stays as it is."""
    match value:
        case Sentence() if language != ENGLISH:
            return worded(value.key, value.many, value.values, language)
        case Money(cents, True) if cents:
            return ("+" if cents > 0 else "\N{MINUS SIGN}") + say(Money(abs(cents)), language)
        case Money(cents):
            return figures.number(cents / 100, language, 2)
        case Figure(figure, places):
            return figures.number(figure, language, places)
        case int() | float():
            return figures.number(value, language)
        case Moment():
            return figures.moment(value, language)
        case Listed(items, style):
            return figures.listed([say(item, language) for item in items], style, language)
    return str(value)


def worded(
    key: str, many: str | None, values: Mapping[str, Any], language: str, english: str | None = None
) -> str:
    if english and language == ENGLISH:
        return english
    known = catalogue(language)
    if forms := known.forms.get(key):
        count = values["count"] if many else 1
        # gettext has no rule for fractions, which most languages treat as several.
        text = forms[known.form_for(int(count) if count % 1 == 0 else 2) if many else 0]
    else:
        text = many if many and values["count"] != 1 else key.rpartition(CONTEXT_END)[2]
    if not values:
        return text
    # A club's own catalogue may name a value that there is not, which must not fail a request.
    return PLACEHOLDER.sub(lambda found: say(values.get(found[1], found[0]), language), text)
