"""Names that people type. They are kept exactly as typed, or refused."""

import re
from typing import Annotated

from msgspec import Meta

from ftl_actors.refusals import invalid

MAX_NAME_LENGTH = 60

Name = Annotated[str, Meta(min_length=1, max_length=MAX_NAME_LENGTH)]

# Controls, line breaks, and the marks that would reverse the text after the name. Joiners
# are not among them: Malayalam and emoji both need them.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def check_name(name: str, field: str = "name") -> None:
    if _CONTROLS.search(name):
        raise invalid(field, "must not contain control characters")
    if not any(letter.isprintable() and not letter.isspace() for letter in name):
        raise invalid(field, "must not be blank")


def tidy_name(name: str) -> str:
    """The nearest acceptable name to one that its owner did not type here."""
    return _CONTROLS.sub("", name).strip()[:MAX_NAME_LENGTH] or "Fan"
