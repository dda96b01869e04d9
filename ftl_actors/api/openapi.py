"""The API's description, generated from the types that the routes declare."""

from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

import msgspec
from quart import Response

from ftl_actors.api.routing import PATH_PARAMETER, Access, Route, Routes
from ftl_actors.refusals import CATALOGUE

Schema = dict[str, Any]

_SCHEMAS = "#/components/schemas/"
_REFUSED = {"$ref": "#/components/responses/Refused"}
_TOKEN: Schema = {"accessToken": []}
#: The empty requirement makes the token optional.
_SECURITY: dict[Access, list[Schema]] = {Access.OPEN: [], Access.SPECTATOR: [{}, _TOKEN]}


def describe(groups: Sequence[Routes]) -> Schema:
    """An OpenAPI 3.1 document for every route that speaks JSON."""
    routes = [
        (group.name, route)
        for group in groups
        for route in group.routes
        if route.reply is not Response
    ]
    shapes = [shape for _, route in routes for shape in (route.body, route.query, route.reply)]
    found, components = msgspec.json.schema_components(shapes, ref_template=_SCHEMAS + "{name}")
    schemas = dict(zip(shapes, found, strict=True))

    paths: dict[str, Schema] = {}
    for tag, route in routes:
        operation = {"tags": [tag], **_operation(route, schemas, components)}
        paths.setdefault(route.path, {})[route.method.lower()] = operation
    return {
        "openapi": "3.1.0",
        "info": {"title": "ftl-actors", "version": version("ftl-actors")},
        "paths": paths,
        "components": {
            "schemas": components,
            "responses": {"Refused": {"description": "A refusal.", **_json(_refusal_schema())}},
            "securitySchemes": {"accessToken": {"type": "http", "scheme": "bearer"}},
        },
    }


def _operation(route: Route, schemas: dict[Any, Schema], components: dict[str, Schema]) -> Schema:
    def resolved(shape: type) -> Schema:
        schema = schemas[shape]
        return components[schema["$ref"].removeprefix(_SCHEMAS)] if "$ref" in schema else schema

    summary, _, details = route.description.partition("\n\n")
    operation: Schema = {
        "operationId": route.handler.__name__,
        "summary": summary,
        "description": details,
        "x-access": route.access.audience,
        "x-key-scopes": route.access.key_scopes(route.method),
        "security": _SECURITY.get(route.access, [_TOKEN]),
        "parameters": [
            {"name": name, "in": "path", "required": True, "schema": {"type": "string"}}
            for name in PATH_PARAMETER.findall(route.path)
        ],
        "responses": {
            "200": {"description": "Done.", **_json(schemas[route.reply])},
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
