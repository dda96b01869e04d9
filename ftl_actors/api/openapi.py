"""The API's description, generated from the types that the routes declare."""

from collections.abc import Sequence
from importlib.metadata import version
from types import UnionType
from typing import Any, get_args

import msgspec
from quart import Response

from ftl_actors.api.routing import PATH_PARAMETER, Access, Download, Route, Routes
from ftl_actors.gateway.messages import ClientMessage
from ftl_actors.gateway.schema import PriceMessage, ServerMessage
from ftl_actors.refusals import CATALOGUE
from ftl_actors.rules.setting_labels import labels
from ftl_actors.trading.views import Reply

Schema = dict[str, Any]

_SCHEMAS = "#/components/schemas/"
_REFUSED = {"$ref": "#/components/responses/Refused"}
_TEXT: Schema = {"content": {"text/*": {}}}
_TOKEN: Schema = {"accessToken": []}
#: The empty requirement makes the token optional.
_SECURITY: dict[Access, list[Schema]] = {Access.OPEN: [], Access.SPECTATOR: [{}, _TOKEN]}
_REFUSAL = {"$ref": f"{_SCHEMAS}Refusal"}
_LISTED_FIRST = ("ClientMessage", "ServerMessage", "PriceMessage", "EventView")
_REPLIES = get_args(Reply)

_INTRODUCTION = """\
To call a route from here, press **Authorize** and paste an API key. Make one in the game, under
**You → Account → API keys**. The calls are real, and so are their orders.

Amounts are numbers, and times are epoch milliseconds. Success is always 200.

The socket is at `/ws/prices`. Open it with the address from `POST /api/ws/token`, or with a key in
the `Authorization` header. Its messages head the **Schemas** below: it takes a `ClientMessage`, and
sends a `ServerMessage` as text or a `PriceMessage` as binary. A match event is an `EventView`."""


def describe(groups: Sequence[Routes]) -> Schema:
    """An OpenAPI 3.1 document for every route, and the socket's messages."""
    routes = [(group.name, route) for group in groups for route in group.routes]
    shapes = [shape for _, r in routes for shape in (r.body, r.query, *_replies(r))]
    shapes = [shape for shape in shapes if shape not in (Response, Download)]
    shapes += [ClientMessage, ServerMessage, PriceMessage, *_REPLIES]
    found, components = msgspec.json.schema_components(shapes, ref_template=_SCHEMAS + "{name}")
    schemas = dict(zip(shapes, found, strict=True))
    components["Refusal"] = _refusal_schema()
    _describe_socket(schemas, components)
    for struct, fields in labels().items():
        for name, label in fields.items():
            components[struct]["properties"][name] |= label._asdict()

    paths: dict[str, Schema] = {}
    for tag, route in routes:
        operation = {"tags": [tag], **_operation(route, schemas, components)}
        paths.setdefault(route.path, {})[route.method.lower()] = operation
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "ftl-actors",
            "version": version("ftl-actors"),
            "description": _INTRODUCTION,
        },
        "paths": paths,
        "components": {
            "schemas": {name: components[name] for name in (*_LISTED_FIRST, *sorted(components))},
            "responses": {"Refused": {"description": "A refusal.", **_json(_REFUSAL)}},
            "securitySchemes": {
                "accessToken": {
                    "type": "http",
                    "scheme": "bearer",
                    "description": "An API key, or an access token.",
                }
            },
        },
    }


def _replies(route: Route) -> tuple[Any, ...]:
    return get_args(route.reply) if isinstance(route.reply, UnionType) else (route.reply,)


def _describe_socket(schemas: dict[Any, Schema], components: dict[str, Schema]) -> None:
    """Add what a type cannot say."""
    components["ClientMessage"] = {**schemas[ClientMessage], "required": ["action"]}
    components["ServerMessage"] = schemas[ServerMessage]
    outcomes = [*(schemas[reply] for reply in _REPLIES), _REFUSAL]
    components["ResultMessage"]["properties"]["body"] = {"anyOf": outcomes}
    components["ErrorMessage"]["properties"]["error"] = {"enum": list(CATALOGUE)}


def _who_may_call(route: Route) -> str:
    if route.access is Access.OPEN:
        return "Anyone may call it."
    if route.access is Access.SPECTATOR:
        return "Anyone may call it. In a private game it is for a user, or any key."
    who = "an admin" if route.access.audience == "admin" else "a user"
    who += " or a scorer" if route.access is Access.FEED else ""
    scopes = " or ".join(f"`{scope}`" for scope in route.access.key_scopes(route.method))
    return f"For {who}, or their {scopes} key." if scopes else f"For {who}, and never a key."


def _operation(route: Route, schemas: dict[Any, Schema], components: dict[str, Schema]) -> Schema:
    def resolved(shape: type) -> Schema:
        schema = schemas[shape]
        return components[schema["$ref"].removeprefix(_SCHEMAS)] if "$ref" in schema else schema

    summary, _, details = route.description.partition("\n\n")
    if route.reply is Response:
        reply = _TEXT
    elif route.reply is Download:
        reply = {"content": {Download.MEDIA_TYPE: {}}}
    else:
        either = [schemas[shape] for shape in _replies(route)]
        reply = _json({"anyOf": either} if either[1:] else either[0])
    operation: Schema = {
        "operationId": route.handler.__name__,
        "summary": summary,
        "description": f"{details}\n\n{_who_may_call(route)}".strip(),
        "x-access": route.access.audience,
        "x-key-scopes": route.access.key_scopes(route.method),
        "security": _SECURITY.get(route.access, [_TOKEN]),
        "parameters": [
            {"name": name, "in": "path", "required": True, "schema": {"type": "string"}}
            for name in PATH_PARAMETER.findall(route.path)
        ],
        "responses": {
            "200": {"description": "Done.", **reply},
            "4XX": _REFUSED,
            "5XX": _REFUSED,
        },
    }
    if route.query is not None:
        query = resolved(route.query)
        operation["parameters"] += [
            {"name": name, "in": "query", "required": name in query["required"], "schema": schema}
            for name, schema in query["properties"].items()
        ]
    if route.body is not None:
        body = resolved(route.body)
        # The socket needs the `action` tag. Over HTTP the route implies it, so it is optional.
        if tag := getattr(getattr(route.body, "__struct_config__", None), "tag_field", None):
            body["required"] = [name for name in body["required"] if name != tag]
        required = bool(body.get("required"))
        operation["requestBody"] = {"required": required, **_json(schemas[route.body])}
    return operation


def _json(schema: Schema) -> Schema:
    return {"content": {"application/json": {"schema": schema}}}


def _refusal_schema() -> Schema:
    return {
        "type": "object",
        "description": "Further keys hold the figures that explain the refusal.",
        "properties": {"error": {"enum": list(CATALOGUE)}, "message": {"type": "string"}},
        "required": ["error", "message"],
    }
