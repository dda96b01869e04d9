"""Whatever goes wrong, the client gets a refusal from the catalogue."""

import math

import structlog
from quart import Response, request
from quart_trio import QuartTrio
from werkzeug.exceptions import MethodNotAllowed, NotFound

from ftl_actors.api.call import language_of
from ftl_actors.api.routing import json_response
from ftl_actors.refusals import Refusal
from ftl_actors.words import ENGLISH

log = structlog.get_logger()


def refusal_response(refusal: Refusal, language: str = ENGLISH) -> Response:
    body = refusal.body(language)
    response = json_response(body, refusal.status)
    if refusal.status in (429, 503):
        response.headers["retry-after"] = str(math.ceil(body.get("retryAfterMs", 1) / 1000) or 1)
    elif refusal.status == 401:
        response.headers["www-authenticate"] = "Bearer"
    return response


def crash_response(error: Exception, language: str) -> Response:
    log.error("request crashed", exc_info=error)
    return refusal_response(Refusal("internal_error"), language)


def answer_failures(app: QuartTrio) -> None:
    @app.errorhandler(Refusal)
    async def refused(refusal: Refusal) -> Response:
        return refusal_response(refusal, language_of(request))

    @app.errorhandler(NotFound)
    async def no_such_route(_: NotFound) -> Response:
        return await refused(Refusal("not_found", "There is no such route."))

    @app.errorhandler(MethodNotAllowed)
    async def no_such_method(error: MethodNotAllowed) -> Response:
        response = await refused(Refusal("method_not_allowed"))
        response.headers["allow"] = ", ".join(sorted(error.valid_methods or ()))
        return response

    @app.errorhandler(Exception)
    async def crashed(error: Exception) -> Response:
        return crash_response(error, language_of(request))
