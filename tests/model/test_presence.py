"""A fan who closes the laptop gets what one who stayed gets. Real processes and real sockets."""

import redis

from tests.support.waiting import eventually

#: It fires the trailing stop, the take profit, the entry order, the stop loss and then a washout.
PATH = 102, 104, 101.5, 106, 99, 96.5, 95, 92, 100
LEAVES_AT, RETURNS_AT = 101.5, 95
SAME = "type", "amount", "balance", "price", "lotSize", "closedBy"


def events(entries):
    return [tuple(map(entry.get, SAME)) for entry in entries]


def heard(socket, seqs):
    return [
        socket.expect("account", lambda message, seq=seq: message["entry"]["seq"] == seq)["entry"]
        for seq in seqs
    ]


def connect(fan):
    socket = fan.socket()
    return socket, socket.expect("portfolio")["seq"]


def test_one_price_path_gives_the_same_whether_connected_absent_or_back_midway(server):
    admin = server.admin()
    player = admin.add_instrument(100)["id"]
    fans = stayer, absentee, returner = [server.sign_in() for _ in range(3)]
    stayers_socket, first_seq = connect(stayer)
    returners_socket, _ = connect(returner)
    for fan in fans:
        fan.open_position(player, lots=140)
        fan.open_position(player, lots=5, trailingStop=2)
        fan.open_position(player, lots=5, takeProfit=105)
        fan.open_position(player, lots=10, stopLoss=97)
        entry = {"type": "limit", "triggerPrice": 99, "direction": "long", "lotSize": 30}
        fan.order("/api/orders", instrumentId=player, **entry)

    for price in PATH:
        if price == LEAVES_AT:
            left_at_seq = returner.portfolio()["seq"]
            returners_socket.connection.close()
        admin.set_price(player, price)
        if price == RETURNS_AT:
            returners_socket, _ = connect(returner)
            returners_socket.send("resume", after=left_at_seq)

    ledger = absentee.ledger()
    assert [(one["closedBy"], one["price"]) for one in ledger if "closedBy" in one] == [
        ("stop_loss", 101.5),
        ("take_profit", 106),
        ("stop_loss", 96.5),
        ("washout", 92),
    ]
    assert ledger[-1]["balance"] == 10_000 + 37.5 + 150 - 175 - 5_600
    assert events(stayer.ledger()) == events(returner.ledger()) == events(ledger)
    for socket, after in ((stayers_socket, first_seq), (returners_socket, left_at_seq)):
        assert events(heard(socket, range(after + 1, len(ledger) + 1))) == events(ledger[after:])


def test_coming_back_applies_a_washout_that_the_live_path_missed(server, module_deployment):
    admin = server.admin()
    player = admin.add_instrument(100)["id"]
    missed, watched = server.sign_in(), server.sign_in()
    env = module_deployment.env
    with redis.Redis.from_url(env["REDIS_URL"]) as store:
        prefix = f"{{{env['FTL_LEAGUE']}}}:"
        # The backstop would otherwise be free to find the breach first.
        eventually(lambda: store.exists(f"{prefix}lease:margin-backstop"))
        store.persist(f"{prefix}lease:margin-backstop")
        missed.open_position(player, lots=180)
        assert store.delete(f"{prefix}guards:below:{player}") == 1
    watched.open_position(player, lots=180)
    for price in (97, 93.5, 91, 100):
        admin.set_price(player, price)
    assert watched.portfolio()["balance"] == 4_150
    assert len(missed.positions()) == 1

    socket = missed.socket()
    socket.expect("portfolio", balance=4_150)
    (closed,) = missed.positions("closed")
    assert (closed["closedBy"], closed["closePrice"]) == ("washout", 93.5)
    module_deployment.assert_audit_is_clean()
