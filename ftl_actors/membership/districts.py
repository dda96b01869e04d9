"""The districts that users play for. They are data, and an admin can replace them."""

from collections.abc import Sequence
from typing import Annotated

from msgspec import Meta, Struct

from ftl_actors.refusals import Refusal, invalid
from ftl_actors.rules.names import Name, check_name
from ftl_actors.store.lists import SortedList, plain
from ftl_actors.store.postgres import Queries, as_json
from ftl_actors.text.names import spelling_key
from ftl_actors.words import t

MAX_DISTRICTS = 500

# The lookahead is there because Python's `$` also matches before a final line break.
DistrictId = Annotated[str, Meta(pattern=r"^[A-Za-z0-9_-]{1,40}$(?!\n)")]


class District(Struct):
    id: DistrictId
    name: Name


class CountedDistrict(District):
    fans: int


LIST = SortedList(
    CountedDistrict,
    """SELECT id, name, coalesce(fans, 0) AS fans FROM districts LEFT JOIN (
           SELECT district_id AS id, count(*) AS fans FROM wallets GROUP BY 1) chosen USING (id)""",
    searched="name",
    orders={"name": plain("name"), "fans": "fans"},
)


async def read_districts(db: Queries) -> list[District]:
    return await db.rows(District, "SELECT * FROM districts ORDER BY name, id")


async def check_district(db: Queries, district_id: str | None) -> None:
    if district_id and not await db.fetchval(
        "SELECT true FROM districts WHERE id = $1", district_id
    ):
        raise invalid("districtId", "is not one of /api/districts")


async def store_districts(tx: Queries, districts: Sequence[District]) -> None:
    """Replace them all, inside the caller's transaction."""
    for place, district in enumerate(districts):
        check_name(district.name, f"districts[{place}].name")
    if len({district.id for district in districts}) < len(districts):
        raise invalid("districts", "has the same id twice")
    await tx.execute("LOCK districts IN SHARE ROW EXCLUSIVE MODE")
    _refuse_new_namesakes(districts, await read_districts(tx))
    await tx.execute("DELETE FROM districts")
    await tx.execute(
        "INSERT INTO districts SELECT * FROM json_populate_recordset(NULL::districts, $1)",
        as_json(districts),
    )


def _refuse_new_namesakes(wanted: Sequence[District], stored: Sequence[District]) -> None:
    """Two that are stored alike already may stay, or no other change could be made."""
    names = {spelling_key(each.name): each.name for each in wanted if each in stored}
    for district in wanted:
        if district not in stored:
            if taken := names.get(key := spelling_key(district.name)):
                message = t("There is a district called {name} already.", name=taken)
                raise Refusal("invalid_request", message, field="districts")
            names[key] = district.name


async def users_of_lost_districts(db: Queries) -> list[str]:
    rows = await db.fetch(
        """SELECT user_id FROM wallets
           WHERE district_id <> '' AND district_id NOT IN (SELECT id FROM districts)"""
    )
    return [row["user_id"] for row in rows]
