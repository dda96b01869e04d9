"""The callers that test_permissions.py tries."""


class Callers:
    """Each attribute in `CALLERS` is a client. One that can get no socket token has a `socket_url`.

    Those who are shut out used their tokens, and opened a socket, before they were.
    """

    CALLERS = (
        *("nobody", "fan", "other_fan", "admin"),
        *("read_key", "trade_key", "admins_trade_key", "feed_key"),
        *("suspended", "signed_out", "revoked_key", "socket_token", "scorer"),
    )

    def __init__(self, server):
        self.server = server
        self.fan, self.other_fan, self.suspended, self.signed_out = (
            server.sign_in() for _ in range(4)
        )
        self.admin = server.sign_in(role="admin")
        self.scorer = server.sign_in(role="scorer")
        self.read_key = server.program(self.fan, "read")
        self.trade_key = server.program(self.fan, "trade")
        self.revoked_key = server.program(self.fan, "trade")
        self.admins_trade_key = server.program(self.admin, "trade")
        self.feed_key = server.program(self.admin, "feed")
        for client in (self.suspended, self.signed_out, self.revoked_key):
            client.socket_url = client.socket().expect("portfolio")["rejoinUrl"]

        address, _, token = self.fan.post("/api/ws/token")["url"].partition("?token=")
        self.nobody, self.socket_token = server.visitor(), server.visitor()
        self.socket_token.http.headers["Authorization"] = f"Bearer {token}"
        self.nobody.socket_url = address
        # On the socket, the token of the wrong kind is an access token.
        self.socket_token.socket_url = f"{address}?token={self.fan.token}"

        self.admin.post(f"/api/admin/users/{self.suspended.id}/suspend")
        self.signed_out.post("/api/auth/logout")
        self.fan.call("DELETE", f"/api/keys/{self.revoked_key.key['id']}")
