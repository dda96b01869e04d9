"""Reading the admin log: who did what to whom, in words."""

from collections.abc import Mapping
from typing import Any

from msgspec import Struct

from ftl_actors.auth import log_sentences
from ftl_actors.auth.log_sentences import SENTENCES, Wording
from ftl_actors.auth.users import shown_name
from ftl_actors.store.lists import Found, SortedList, Wanted
from ftl_actors.store.postgres import Queries, as_json
from ftl_actors.words import Figure, Moment, Sentence, say, t
from ftl_actors.words.catalogues import PLACEHOLDER

_LAST_TIME = 2**45


class AdminAction(Struct, rename="camel"):
    id: int
    at: int
    #: Null for the command line.
    admin_id: str | None
    admin_name: str | None
    action: str
    target: str | None
    detail: dict[str, Any]
    #: Who did what to whom, as a sentence. It is plain text, and holds names that people typed.
    text: str = ""


_CODED = ("action", "role", "oldRole")
_NAMES = """(
    SELECT id, name, NULL AS home, NULL AS away FROM users
    UNION ALL SELECT id, name, NULL, NULL FROM instruments
    UNION ALL SELECT id, home || ' v ' || away, home, away FROM matches)"""

# $1 has the words of each action's sentences, so that a search finds what the log is seen to say.
_LOG = SortedList(
    AdminAction,
    f"""SELECT admin_log.id, at, admin_id AS "adminId", admins.name AS "adminName", action, target,
               detail, concat_ws(
                   ' ', admins.name, $1::jsonb ->> action, target,
                   (SELECT name FROM {_NAMES} named WHERE named.id = target LIMIT 1),
                   CASE WHEN action <> 'put_match_counts' THEN (
                       SELECT string_agg(concat_ws(' ', nullif(key, 'name'), value, (
                           SELECT name FROM instruments WHERE instruments.id = value)), ' ')
                       FROM json_each_text(detail) WHERE length(value) < 500) END) AS words
        FROM admin_log LEFT JOIN users admins ON admins.id = admin_id
        WHERE done AND ($2::text IS NULL OR $2 IN (admin_id, target))""",
    searched="words",
    orders={"time": "id"},
)


async def read_log(
    db: Queries, wanted: Wanted, about: str | None, zone: str, language: str
) -> Found[AdminAction]:
    """With `about`, only what was done by that user, or to the thing with that id."""
    words = {
        action: " ".join(
            PLACEHOLDER.sub("", say(each.sentence, language)) for each in wordings(action)
        )
        for action in SENTENCES
    }
    found = await _LOG.read(db, wanted, as_json(words), about)
    ids = [
        value
        for line in found.rows
        for value in (line.target, *line.detail.values())
        if isinstance(value, str)
    ]
    rows = await db.fetch(f"SELECT * FROM {_NAMES} named WHERE id = ANY($1)", ids)
    names = {
        id: t("{home} v {away}", home=home, away=away) if home else shown_name(name)
        for id, name, home, away in rows
    }
    for line in found.rows:
        line.text = _worded(line, names, zone)
    return found


def wordings(action: str) -> list[Wording]:
    return [Wording(each, {}) if isinstance(each, str) else each for each in SENTENCES[action]]


def _worded(line: AdminAction, names: Mapping[str, str], zone: str) -> str:
    detail = {name: value for name, value in line.detail.items() if value is not None}
    values = {name: _shown(name, value, names, zone) for name, value in detail.items()}
    if values:
        values["changes"] = ", ".join(
            f"{name} = {as_json(value)}" for name, value in detail.items()
        )
    values["admin"] = shown_name(line.admin_name or "") or log_sentences.COMMAND_LINE
    values["target"] = names.get(line.target or "", log_sentences.UNKNOWN)
    fitting = (
        each.sentence
        for each in wordings(line.action)
        if each.facts.items() <= detail.items()
        and values.keys() >= set(PLACEHOLDER.findall(each.sentence))
    )
    sentence = log_sentences.PREVIEW if detail.get("preview") else next(fitting)
    return Sentence(sentence.key, None, values)


def _shown(name: str, value: object, names: Mapping[str, str], zone: str) -> object:
    match value:
        case str() if name.endswith("Id"):
            return names.get(value, log_sentences.UNKNOWN)
        case str():
            return log_sentences.LABELS.get(value, value) if name in _CODED else value
        case int() if name.endswith("At") and 10**12 <= value < _LAST_TIME:
            return Moment(value, zone)
        case int() | float() if not isinstance(value, bool):
            return Figure(value) if name in ("amount", "price") else value
    return as_json(value)
