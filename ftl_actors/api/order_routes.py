"""Answers orders without Quart's dispatch, whose contexts and signals cost more than an order."""

from collections.abc import Iterable

from quart import Request, Response
from werkzeug.exceptions import HTTPException
from werkzeug.routing import Map, Rule

from ftl_actors.api.access import Access
from ftl_actors.api.assets import Reply
from ftl_actors.api.call import language_of
from ftl_actors.api.failures import crash_response
from ftl_actors.api.routing import Endpoint
from ftl_actors.refusals import Refusal


class OrderRoutes:
    def __init__(self, endpoints: Iterable[Endpoint]) -> None:
        rules = [
            Rule(each.route.rule, methods=[each.route.method], endpoint=each)
            for each in endpoints
            if each.route.access is Access.ORDER
        ]
        self._urls = Map(rules, merge_slashes=False).bind("")

    async def answer(self, request: Request) -> Response | Reply | None:
        """None if it is not an order, and so is Quart's to answer. May raise `Refusal`."""
        try:
            endpoint, arguments = self._urls.match(request.path, request.method)
        except HTTPException:
            return None
        try:
            response: Response | Reply = await endpoint.answer(request, dict(arguments))
        except Refusal:
            raise
        except Exception as error:
            return crash_response(error, language_of(request))
        return response
