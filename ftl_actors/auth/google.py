"""Google's sign-in button, which hands the page an ID token."""

from ftl_actors.auth.id_tokens import GOOGLE_ISSUERS, IdTokens, ProviderAccount
from ftl_actors.refusals import Refusal


class Google:
    def __init__(self, client_id: str, keys_url: str) -> None:
        self._tokens = IdTokens("Google", GOOGLE_ISSUERS, client_id, keys_url)

    async def verify(self, id_token: str) -> ProviderAccount:
        claims = await self._tokens.verify(id_token)
        account = ProviderAccount.from_claims(f"google:{claims['sub']}", claims)
        if account.email is None:
            raise Refusal("unauthorized", "Google has not verified this account's email address.")
        return account
