"""Sentences on their way out: worded for a reader, or kept to be worded later."""

import re
from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import Any

import msgspec

from ftl_actors.words.figures import Figure, Listed, Moment, Money
from ftl_actors.words.sentences import Sentence, say, worded

# As in RFC 7464, it says that JSON follows. No text that people type may hold it.
_MARK = "\x1e"
_STORED_IN_JSON = re.compile(r'(?<!\\)"\\u001e(?:[^"\\]++|\\.)*+"')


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


def restored(text: str, make: Callable[..., str] = Sentence) -> str:
    """What was `stored`. Any other text is returned as it is."""
    if not text.startswith(_MARK):
        return text
    sentence: str = _unpack(msgspec.json.decode(text[1:]), make)
    return sentence


def restored_in(json: str, language: str) -> str:
    """The same JSON, with each string that was `stored` said in `language`, and in no other."""
    return _STORED_IN_JSON.sub(lambda found: _said(found[0], language), json)


# A crowd's notifications share their titles.
@lru_cache(maxsize=64)
def _said(json_string: str, language: str) -> str:
    text = restored(msgspec.json.decode(json_string), partial(worded, language=language))
    return msgspec.json.encode(text).decode()


_pack = msgspec.json.Encoder(enc_hook=lambda it: [it.key, it.many, it.values]).encode
_FIGURES = {kind.__struct_config__.tag: kind for kind in (Money, Figure, Moment)}


def _unpack(packed: Any, make: Callable[..., str]) -> Any:
    match packed:
        case [key, many, values, *english]:
            values = {name: _unpack(value, make) for name, value in values.items()}
            return make(key, many, values, english=english[0] if english else None)
        case {"type": "listed", "items": items, "style": style}:
            return Listed([_unpack(item, make) for item in items], style)
        case {"type": tag}:
            return msgspec.convert(packed, _FIGURES[tag])
    return packed
