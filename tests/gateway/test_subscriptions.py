from hypothesis import given, settings
from hypothesis import strategies as st
from wsproto.connection import Connection, ConnectionType

from ftl_actors.gateway.frames import price_payload, text_frame
from ftl_actors.gateway.subscriptions import Subscriptions

indexes = st.frozensets(st.integers(0, 4))


class Recorder:
    def __init__(self):
        self.writes = []

    def send_prices(self, prices):
        self.writes.append(prices)


def messages_in(frames):
    client = Connection(ConnectionType.CLIENT)
    client.receive_data(frames)
    return [event.data for event in client.events()]


@settings(derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 3), indexes)), indexes)
def test_each_socket_gets_just_what_it_follows_in_one_write(choices, moved):
    subscriptions, clients = Subscriptions(), [Recorder() for _ in range(4)]
    for number, following in choices:
        subscriptions.replace(clients[number], following)
    subscriptions.broadcast({idx: bytes([idx]) for idx in moved})
    for number, client in enumerate(clients):
        due = [bytes([idx]) for idx in sorted(dict(choices).get(number, set()) & moved)]
        got = [sorted(messages_in(write.frames)) for write in client.writes]
        assert got == ([due] if due else [])


def test_sockets_that_follow_the_same_players_share_the_same_bytes():
    subscriptions, first, second = Subscriptions(), Recorder(), Recorder()
    for client in (first, second):
        subscriptions.replace(client, frozenset([1, 2]))
    subscriptions.broadcast({1: b"a", 2: b"b"})
    assert first.writes[0].frames is second.writes[0].frames


def test_a_frame_of_any_length_is_read_back_whole():
    texts = ["x" * length for length in (1, 125, 126, 65_535, 65_536)]
    assert messages_in(b"".join(text_frame(text.encode()) for text in texts)) == texts


def test_the_largest_price_message_is_25_bytes():
    assert len(price_payload(2**31, 9_999.9999, 2**45, 3)) == 25
