"""Codes that people pass to each other, for an invite or a group."""

import re
import secrets

# No 0, 1, I, L or O, which are taken for each other.
_ALPHABET = "23456789ABCDEFGHJKMNPQRSTUVWXYZ"
LENGTH = 10
#: Enough for a whole link.
MAX_TYPED_LENGTH = 500

_IN_LINK = re.compile(r"(?:[?&]invite=|#/join/)([0-9A-Za-z]+)")


def new_code() -> str:
    return "".join(secrets.choice(_ALPHABET) for _ in range(LENGTH))


def tidy_code(typed: str) -> str:
    """Case, spaces and dashes make no difference. A whole link will do: its last code counts."""
    *_, typed = typed, *_IN_LINK.findall(typed)
    return re.sub("[^0-9A-Z]", "", typed.upper())
