"""All that the API says of a game, in a form that two servers can be compared by."""

#: Stands for the time of anything that happened after the moment that the servers share.
LATER = "later"
TIMES = ("at", "closedAt", "endedAt", "settledAt", "earnedAt")


def read_standing(server, names, shared_until):
    admin = server.admin()
    matches = admin.get("/api/matches")["matches"]
    districts = admin.get("/api/districts")["districts"]
    suspended = admin.get("/api/admin/users", suspended=True)["users"]
    scopes = [{}, *({"districtId": each["id"]} for each in districts)]
    boards = [{"board": board, **scope} for board in ("roi", "pnl") for scope in scopes]
    boards += [{"matchId": each["id"]} for each in matches]
    standing = {
        "settings": admin.get("/api/admin/settings"),
        "districts": districts,
        "suspended": suspended,
        "instruments": admin.get("/api/instruments")["instruments"],
        "matches": [admin.get(f"/api/matches/{each['id']}") for each in matches],
        "boards": [admin.get("/api/leaderboard", **query)["entries"] for query in boards],
    }
    # A suspended user cannot read their own account.
    for user in suspended:
        admin.post(f"/api/admin/users/{user['id']}/unsuspend")
    standing["accounts"] = {name: _read_account(server.sign_in(name)) for name in names}
    for user in suspended:
        admin.post(f"/api/admin/users/{user['id']}/suspend")
    return _without_later_times(standing, shared_until)


def only_fields_of(model, value):
    """`value`, less the fields that `model` lacks: a later version may add to its replies."""
    if isinstance(model, dict) and isinstance(value, dict):
        return {name: only_fields_of(model[name], value[name]) for name in model if name in value}
    if isinstance(model, list) and isinstance(value, list):
        return [*map(only_fields_of, model, value), *value[len(model) :]]
    return value


def differences(model, value, path=""):
    """Each place at which `value` does not say what `model` does, with what the two say."""
    if isinstance(model, dict) and isinstance(value, dict) and model.keys() <= value.keys():
        places = model
    elif isinstance(model, list) and isinstance(value, list) and len(model) == len(value):
        places = range(len(model))
    else:
        return [] if model == value else [(path, model, value)]
    return [each for at in places for each in differences(model[at], value[at], f"{path}/{at}")]


def _read_account(fan):
    notifications = fan.get("/api/notifications")["notifications"]
    return {
        "profile": fan.get("/api/me"),
        "portfolio": fan.portfolio(),
        "closed": fan.positions("closed"),
        "orders": fan.get("/api/orders")["orders"],
        "trades": fan.get("/api/trades")["trades"],
        "ledger": fan.ledger(),
        "achievements": fan.get("/api/achievements"),
        # Those of one flush are numbered in no particular order.
        "notifications": sorted(({**each, "id": None} for each in notifications), key=_subject),
        "groups": fan.get("/api/groups"),
    }


def _without_later_times(value, shared_until):
    if isinstance(value, dict):
        return {
            name: LATER
            if name in TIMES and each and each > shared_until
            else _without_later_times(each, shared_until)
            for name, each in value.items()
        }
    if isinstance(value, list):
        rows = [_without_later_times(each, shared_until) for each in value]
        later = [row for row in rows if isinstance(row, dict) and row.get("at") == LATER]
        # Full time may pay an account's players in any order.
        unordered = [{**row, "seq": None, "balance": None, "tradeId": None} for row in later]
        return [row for row in rows if row not in later] + sorted(unordered, key=_subject)
    return value


def _subject(row):
    names = ("type", "kind", "instrumentId", "positionId", "orderId", "matchId", "title", "amount")
    return [str(row.get(name)) for name in names]
