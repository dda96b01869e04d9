"""Sentences on their way out: worded for a reader, or kept to be worded later."""

import re
from collections.abc import Callable
from functools import cache
from typing import Any

import msgspec

from ftl_actors.words.figures import Figure, Listed, Moment, Money
from ftl_actors.words.sentences import Sentence, say

# As in RFC 7464, it says that JSON follows. No text that people type may hold it.
_MARK = "\x1e"
_STORED_IN_JSON = re.compile(r'(?<!\\)"\\u001e(?:[^"\\]|\\.)*+"')


def encode(reply: object, language: str) -> bytes:
    """JSON, with each sentence in `language`. A reply that has none costs nothing more."""
    return _encoder(language)(reply)


@cache
def _encoder(language: str) -> Callable[[object], bytes]:
    def word(value: object) -> str:
        if not isinstance(value, Sentence):
            raise NotImplementedError(f"{type(value).__name__} is not JSON")
        return say(value, language)

    return msgspec.json.Encoder(enc_hook=word).encode


def stored(text: str) -> str:
    """Plain text for a column or a Redis field, which holds a sentence's key and its values."""
    if isinstance(text, Sentence) or text.startswith(_MARK):
        return _MARK + _pack(text).decode()
    return text


def restored(text: str) -> str:
    """What was `stored`. Any other text is returned as it is."""
    sentence: str = _unpack(msgspec.json.decode(text[1:])) if text.startswith(_MARK) else text
    return sentence


def restored_in(json: str, language: str) -> str:
    """The same JSON, with each string that was `stored` said in `language`."""

    def word(found: re.Match[str]) -> str:
        return encode(restored(msgspec.json.decode(found[0])), language).decode()

    return _STORED_IN_JSON.sub(word, json)


_pack = msgspec.json.Encoder(enc_hook=lambda it: [it.key, it.many, it.values]).encode


def _unpack(packed: Any) -> Any:
    match packed:
        case [key, many, values]:
            return Sentence(key, many, {name: _unpack(value) for name, value in values.items()})
        case [*sentence, str(english)]:
            return _unpack(sentence).with_english(english)
        case {"type": "listed", "items": items, "style": style}:
            return Listed([_unpack(item) for item in items], style)
        case dict():
            return msgspec.convert(packed, Money | Figure | Moment)
    return packed
