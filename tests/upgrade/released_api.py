"""The API as the release described it. `openapi.json.xz` is its `/openapi.json`, whole."""

import json
import lzma
import re
from functools import cache
from pathlib import Path

import jsonschema_rs


def _allow_more_fields(node):
    return {key: value for key, value in node.items() if (key, value) != CLOSED}


CLOSED = ("additionalProperties", False)
DOCUMENT = json.loads(
    lzma.decompress(Path(__file__).with_name("openapi.json.xz").read_bytes()),
    object_hook=_allow_more_fields,
)
SCHEMAS = DOCUMENT["components"]["schemas"]
OPERATIONS = {
    (method.upper(), path): operation
    for path, methods in DOCUMENT["paths"].items()
    for method, operation in methods.items()
}
#: A client is to show the ways that it knows, so this list may gain others.
SCHEMAS["PageConfig"]["properties"]["signIn"]["items"] = {"type": "string"}


@cache
def _validator(name):
    schema = {"$ref": f"#/components/schemas/{name}", "components": {"schemas": SCHEMAS}}
    return jsonschema_rs.Draft202012Validator(schema)


def read_as(name, value):
    """Fail unless `value` has every field of the release's type `name`, of the same kind."""
    _validator(name).validate(value)
    return value


def _type_of(part):
    return part["content"]["application/json"]["schema"].get("$ref", "").rpartition("/")[2]


def _inputs(operation):
    query = [each["name"] for each in operation["parameters"] if each["in"] == "query"]
    body = "requestBody" in operation and _type_of(operation["requestBody"])
    return {*query, *(SCHEMAS[body]["properties"] if body else ())}


class Witness:
    """As a response hook, it holds each reply to the release's type, and notes what was sent."""

    def __init__(self):
        self._unsent = {route: {"itself", *_inputs(each)} for route, each in OPERATIONS.items()}

    def __call__(self, response):
        request = response.request
        if response.status_code != 200 or request.url.path == "/metrics":
            return
        route = next(
            (method, path)
            for method, path in OPERATIONS
            if method == request.method
            and re.fullmatch(re.sub(r"\{\w+\}", "[^/]+", path), request.url.path)
        )
        read_as(_type_of(OPERATIONS[route]["responses"]["200"]), json.loads(response.read()))
        assert "x-ignored-fields" not in response.headers, route
        self._unsent[route] -= {"itself", *request.url.params, *json.loads(request.content or "{}")}

    def unused(self):
        """The routes, parameters and fields that no successful request has had."""
        return {route: names for route, names in self._unsent.items() if names}
