"""The senders, inside the test's process, against stand-ins on loopback."""

import json
import logging
import time
from contextlib import asynccontextmanager
from dataclasses import replace
from email.utils import formatdate

import pytest
import trio
from apprise.plugins.discord import NotifyDiscord
from apprise.plugins.slack import NotifySlack
from apprise.plugins.telegram import NotifyTelegram
from msgspec import convert

from ftl_actors.auth import logins
from ftl_actors.auth.tokens import Identity
from ftl_actors.community.rounds import endings
from ftl_actors.outreach import (
    alarms,
    bulletins,
    channels,
    destinations,
    overview,
    pushes,
    reporter,
    sender,
    subscriptions,
)
from ftl_actors.outreach.actors import run_outreach
from ftl_actors.outreach.bulletins import HOUR_MS, Bulletin, Placing
from ftl_actors.process.settings import Secret
from ftl_actors.words import Money, t
from tests.support.outreach import Phone, Receiver
from tests.support.waiting import until


class Post:
    """A game's outreach, with a stand-in for all that it sends to."""

    def __init__(self, game, receiver):
        self.game, self.postgres, self.receiver = game, game.postgres, receiver

    @asynccontextmanager
    async def running(self, *paths):
        game, urls = self.game, Secret(" ".join(map(self.receiver.channel, paths)))
        settings = replace(game.settings, channels=urls, push_stand_in=self.receiver.url)
        async with trio.open_nursery() as nursery:
            nursery.start_soon(run_outreach, settings, game.stores, game.replica)
            count = "SELECT count(*) = $1 FROM destinations WHERE origin <> 'page'"
            await until(lambda: self.postgres.fetchval(count, 5 + len(paths)))
            yield
            nursery.cancel_scope.cancel()

    async def add(self, title, kind="announcements", life_ms=HOUR_MS, **fields):
        end = await bulletins.now(self.postgres) + life_ms
        async with self.postgres.transaction() as transaction:
            news = Bulletin(kind=kind, subject=title, title=title, expires_at=end, **fields)
            await bulletins.add(transaction, [news])

    async def user(self, name="Fan"):
        user_id = (await self.game.fan()).id
        await self.postgres.execute("UPDATE users SET name = $2 WHERE id = $1", user_id, name)
        return user_id

    async def phone(self):
        phone = Phone(self.receiver)
        phone.user_id = await self.user()
        tag = logins.tag_of(await logins.start_login(self.postgres, phone.user_id))
        caller = Identity(user_id=phone.user_id, is_admin=False, login=tag)
        given = convert(phone.subscription, subscriptions.PushSubscription)
        await subscriptions.subscribe(self.postgres, caller, given, self.receiver.url)
        phone.server_key = (await subscriptions.read(self.postgres, caller)).public_key
        return phone

    async def sees(self, condition):
        async def holds():
            return condition()

        await until(holds)

    async def caught_up(self, but=""):
        done = """SELECT bool_and(bulletin_id > (SELECT max(id) FROM bulletins) AND failures = 0)
                  FROM destinations WHERE id <> $1"""
        await until(lambda: self.postgres.fetchval(done, but))

    async def overview(self):
        return await overview.read(self.postgres, self.game.config.settings, has_links=False)


@pytest.fixture
def post(game, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setattr(sender, "LOOK_SECONDS", 0.02)
    monkeypatch.setattr(reporter, "LOOK_SECONDS", 0.02)
    monkeypatch.setattr(destinations, "FIRST_WAIT_MS", 2)
    with Receiver() as receiver:
        yield Post(game, receiver)


async def test_a_crash_repeats_one_batch_at_most_and_a_bad_address_holds_up_nobody(
    post, monkeypatch
):
    monkeypatch.setattr(pushes, "BATCH_PUSHES", 2)
    good = [await post.phone() for _ in range(6)]
    gone, broken, moved, signed_out, last = [await post.phone() for _ in range(5)]
    post.receiver.statuses = {gone.path: 410, broken.path: 500, moved.path: 307}
    await post.postgres.execute(
        "UPDATE logins SET expires_at = 0 WHERE user_id = $1", signed_out.user_id
    )
    end_attempt, crashes = destinations.end_attempt, [RuntimeError("a crash")]

    async def crashing(db, destination_id, bulletin_id, attempt):
        if good[3].messages and attempt.was_sent and crashes:
            raise crashes.pop()
        await end_attempt(db, destination_id, bulletin_id, attempt)

    monkeypatch.setattr(destinations, "end_attempt", crashing)
    async with post.running():
        await post.add("Stale", life_ms=-1)
        await post.add("Fresh")
        await post.caught_up()
    assert [len(phone.titles) for phone in good] == [1, 1, 2, 2, 1, 1]
    assert last.titles == ["Fresh"]
    tries = [len(post.receiver.tries(it.path)) for it in (gone, moved, signed_out)]
    assert tries == [1, 1, 0]
    assert 1 < len(post.receiver.tries(broken.path)) <= pushes.TRIES_IN_AN_OUTAGE
    assert post.receiver.tries("/redirected") == []
    assert [each.subscriptions for each in (await post.overview()).push_services] == [9]
    assert len({each.headers["authorization"] for each in post.receiver.received}) <= 2


async def test_a_push_service_is_left_alone_for_as_long_as_it_asks(post):
    limited, other = [await post.phone() for _ in range(2)]
    post.receiver.statuses, post.receiver.retry_after = {limited.path: 429}, "600"
    pause = "SELECT max(retry_at) / 1000 - $1 FROM destinations"

    async def waits(seconds):
        return seconds - 100 < await post.postgres.fetchval(pause, int(time.time())) <= seconds + 1

    async with post.running():
        await post.add("One")
        await post.caught_up()
        assert (len(post.receiver.tries(limited.path)), other.titles) == (1, ["One"])

        post.receiver.statuses[other.path] = 429
        await post.add("Two")
        await until(lambda: waits(600))
        for header, seconds in [
            (formatdate(time.time() + 900, usegmt=True), 900),
            ("9" * 30, 3600),
        ]:
            post.receiver.retry_after = header
            await post.postgres.execute("UPDATE destinations SET retry_at = 0")
            await until(lambda seconds=seconds: waits(seconds))
        assert len(post.receiver.tries(other.path)) == 4

        post.receiver.statuses.clear()
        await post.postgres.execute("UPDATE destinations SET retry_at = 0")
        await post.caught_up()
    assert (limited.titles, other.titles) == (["Two"], ["One", "Two"])


async def test_a_dead_channel_backs_off_says_so_and_then_catches_up_on_what_is_fresh(
    post, monkeypatch, caplog
):
    monkeypatch.setattr(destinations, "FIRST_WAIT_MS", 60_000)
    caplog.set_level(logging.DEBUG)
    post.receiver.statuses["/dead-secret"] = 503
    async with post.running("/dead-secret", "/well"):
        for title in ("One", "Two", "Three"):
            await post.add(title)
        await post.sees(lambda: len(post.receiver.posts("/well")) == 3)
        await until(lambda: post.postgres.fetchval("SELECT max(problem) FROM destinations"))
        dead, well = (await post.overview()).channels
        assert ("503" in dead.problem, well.problem) == (True, None)
        assert dead.retry_at - dead.failing_since > 50_000
        assert len(post.receiver.tries("/dead-secret")) == 1
        await post.caught_up(but=dead.id)

    post.receiver.statuses.clear()
    await bulletins.withdraw(post.postgres, "Two")
    await post.postgres.execute("UPDATE destinations SET retry_at = 0")
    async with post.running("/dead-secret", "/well"):
        await post.caught_up()
    assert post.receiver.posts("/dead-secret") == ["One", "Three"]
    assert post.receiver.posts("/well") == ["One", "Two", "Three"]
    assert [each.problem for each in (await post.overview()).channels] == [None, None]
    assert "dead-secret" not in caplog.text


async def test_alarms_and_a_private_games_news_go_only_where_an_admin_chose(post):
    async with post.running("/fans", "/organiser"):
        _, organiser = (await post.overview()).channels
        await channels.choose_kinds(post.postgres, organiser.id, ["alarms", "goals"])
        await alarms.raise_alarm(post.postgres, "disk", "The disk is full.")
        await post.add("Open", "goals")
        await post.caught_up()
        await post.game.set(private_game=True)
        await post.add("Private", "goals")
        await post.caught_up()
    assert post.receiver.posts("/fans") == ["Open"]
    alarm = "The game needs attention\nThe disk is full."
    assert post.receiver.posts("/organiser") == [alarm, "Open", "Private"]


async def test_winners_are_posted_once_under_the_names_that_they_have_by_then(post):
    winners = [await post.user("Asha"), await post.user("Ben")]

    async def end_season(winner_ids, **options):
        async with post.postgres.transaction() as transaction:
            await endings.add(transaction, 1, None, winner_ids, 8.0, 2, **options)

    async with post.running("/chat"):
        await end_season(winners[:1])
        await post.sees(lambda: post.receiver.posts("/chat"))
        await post.caught_up()
    await end_season(winners, is_correction=True)
    await post.postgres.execute("UPDATE users SET deleted_at = 1 WHERE name = 'Asha'")
    async with post.running("/chat"):
        await post.sees(lambda: len(post.receiver.posts("/chat")) > 1)
    assert post.receiver.posts("/chat") == [
        "Season 1 is over\nThe winner:\n1. Asha, 8.00%",
        "Season 1 has been corrected\nThe winners:\n1. Ben, 8.00%",
    ]


async def test_each_fan_is_pushed_in_their_own_language_and_a_chat_in_the_games(post):
    phones = [await post.phone() for _ in range(2)]
    await post.postgres.execute("UPDATE users SET language = 'de' WHERE id = $1", phones[1].user_id)
    async with post.running("/chat"):
        await post.add("Prize", body=t("{prize}", prize=Money(123_450)))
        await post.caught_up()
    assert [phone.messages[0]["body"] for phone in phones] == ["1,234.50", "1.234,50"]
    assert post.receiver.posts("/chat") == ["Prize\n1,234.50"]


async def test_a_name_stays_text_in_each_chat_and_no_redirect_is_followed(post, monkeypatch):
    url = post.receiver.url
    monkeypatch.setattr(NotifyDiscord, "notify_url", f"{url}/discord")
    monkeypatch.setattr(NotifySlack, "webhook_url", f"{url}/slack")
    monkeypatch.setattr(NotifyTelegram, "notify_url", f"{url}/telegram/")
    post.receiver.statuses["/moved"] = 307
    monkeypatch.setattr(destinations, "FIRST_WAIT_MS", 60_000)
    for service, *typed in [
        ("discord", "https://discord.com/api/webhooks/1234567890/a-token"),
        ("slack", "https://hooks.slack.com/services/T1/B1/token"),
        ("telegram", "123456789:a-token", "-100123"),
    ]:
        apprise_url = channels.apprise_url(service, *typed)
        await channels.add(post.postgres, service, service, apprise_url, ["full_time"])
    fan = await post.user("@everyone <!here> <@1> <b>*a*</b> [b](http://c.example) /@d")
    async with post.running("/moved"):
        await post.add("Full time", "full_time", podium=[Placing(1, fan, 12.5)])
        await post.sees(lambda: len(post.receiver.received) == 4)
        await until(lambda: post.postgres.fetchval("SELECT max(problem) FROM destinations"))

    sent = {each.path.split("/")[1]: json.loads(each.body) for each in post.receiver.received}
    assert "redirected" not in sent
    texts = [
        sent["discord"]["content"],
        sent["slack"]["attachments"][0]["text"],
        sent["telegram"]["text"],
    ]
    for text in texts:
        assert "everyone" in text
        assert "12.50%" in text
        active = ("@everyone", "<!here", "<@1", "<b>", "http://", "c.example", "@d")
        assert [each for each in active if each in text] == []
    assert r"\*a\*" in texts[0]
