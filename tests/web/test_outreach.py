"""Pushes, announcements and channels, as a fan and an organiser meet them."""

import json
import shutil

import pytest
from playwright.sync_api import expect

from tests.support.outreach import Phone, Receiver, silent_channel
from tests.support.waiting import eventually
from tests.web.conftest import COMMANDS

#: A browser would subscribe with its maker's service. This one is given the stand-in's address.
SUBSCRIBING = """
    let held = null;
    PushManager.prototype.getSubscription = async () => held;
    PushManager.prototype.subscribe = async ({ applicationServerKey }) => {
        window.serverKey = applicationServerKey;
        return held = { toJSON: () => (%s), unsubscribe: async () => (held = null) };
    };
"""
IPHONE = "delete window.PushManager; navigator.standalone = false"
#: Chromium forgets a notification if it is asked for its list while that one is on its way up.
WATCH = """() => {
    const show = registration.showNotification.bind(registration);
    registration.showNotification = (...given) => show(...given).then(() => (self.isUp = true));
}"""
SHOWN = """async () =>
    self.isUp && (await registration.getNotifications()).map((it) => [it.title, it.body])"""
TAP = """registration.getNotifications().then(([notification]) => {
    dispatchEvent(new NotificationEvent("notificationclick", { notification }));
})"""


@pytest.fixture(scope="module")
def chromium_path():
    """The headless shell has no notifications."""
    found = next(filter(None, map(shutil.which, COMMANDS[1:])), None)
    return found or pytest.skip("showing a push needs a whole Chromium on PATH")


@pytest.fixture(scope="module")
def receiver():
    with Receiver() as receiver:
        yield receiver


@pytest.fixture(scope="module")
def server(module_deployment, receiver):
    channel = receiver.channel("/chat")
    return module_deployment.serve(FTL_PUSH_STAND_IN=receiver.url, FTL_CHANNELS=channel)


def deliver(page, origin, message):
    """Hand a decrypted push to the page's service worker, as its push service would."""
    tools, known = page.context.new_cdp_session(page), []
    tools.on(
        "ServiceWorker.workerRegistrationUpdated", lambda it: known.extend(it["registrations"])
    )
    tools.send("ServiceWorker.enable")

    def registered():
        # Playwright hears events only during a call.
        page.evaluate("0")
        return [it["registrationId"] for it in known if it["scopeURL"] == f"{origin}/"]

    push = {"origin": origin, "registrationId": eventually(registered)[0]}
    tools.send("ServiceWorker.deliverPushMessage", push | {"data": json.dumps(message)})


def test_a_goal_is_pushed_to_a_fan_who_said_yes_and_opens_its_match(server, admin, visit, receiver):
    match, phone = admin.hand_run(), Phone(receiver)
    fan = visit(
        server.url,
        service_workers="allow",
        permissions=["notifications"],
        before=lambda page: page.add_init_script(SUBSCRIBING % json.dumps(phone.subscription)),
    ).sign_in("Asha")
    offer = fan.card("Hear about your bets")
    fan.page.evaluate("navigator.serviceWorker.ready.then(() => {})")
    expect(offer).to_have_count(0)
    same_fan = server.sign_in("Asha")
    same_fan.open_position(match.striker)
    offer.get_by_role("button", name="Turn on").click()
    expect(offer).to_have_count(0)
    phone.server_key = fan.page.evaluate("serverKey")

    fan.go("you")
    fan.field("A match is about to start").click()
    expect(fan.field("A match is about to start")).not_to_be_checked()
    match.enter(match.striker, "goal")
    [goal] = eventually(lambda: [it for it in phone.messages if "Goal" in it["title"]])

    [worker] = fan.page.context.service_workers
    worker.evaluate(WATCH)
    deliver(fan.page, server.url, goal)
    assert eventually(lambda: worker.evaluate(SHOWN)) == [["Goal! Harbour 1-0 Hill", goal["body"]]]
    worker.evaluate(TAP)
    expect(fan.page).to_have_url(f"{server.url}/#/match/{match.id}")


def test_an_organiser_tests_a_channel_and_announces_and_a_fan_reads_it_during_maintenance(
    server, admin, visit, receiver
):
    fan = visit(server.url, before=lambda page: page.add_init_script(IPHONE)).sign_in("Ben")
    fan.go("you")
    expect(fan.card("Notifications on this device")).to_contain_text("Add to Home Screen")

    organiser = visit(server.url).sign_in("Referee")
    organiser.go("admin/messages")
    channel = organiser.card("FTL_CHANNELS 1")
    receiver.statuses["/chat"] = 404
    organiser.tap("Send a test")
    expect(channel).to_contain_text("The service refused, with 404.")
    receiver.statuses.clear()
    organiser.tap("Send a test")
    expect(channel).not_to_contain_text("refused")

    organiser.tap("Add a channel")
    organiser.field("Discord").check()
    organiser.field("Name").fill("Supporters")
    organiser.field("Webhook URL").fill(silent_channel()["secret"])
    # So that nothing is ever sent to it.
    for switch in organiser.sheet.get_by_role("switch").all()[:-1]:
        switch.click()
        expect(switch).not_to_be_checked()
    organiser.tap("Add it")
    expect(organiser.card("Supporters")).to_contain_text("Nothing is posted here")

    def announce(text):
        organiser.field("Message").fill(text)
        organiser.tap("Announce it")
        expect(organiser.field("Message")).to_have_value("")

    announce("Doors open at <b>six</b>")
    expect(fan.card("Announcement")).to_have_text("Doors open at <b>six</b>")
    eventually(lambda: "FTL\nDoors open at <b>six</b>" in receiver.posts("/chat"))
    assert organiser.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    fan.tap("Dismiss this announcement")
    expect(fan.card("Announcement")).to_have_count(0)

    with fan.failing_requests():
        admin.patch("/api/admin/flags", maintenance_mode=True)
        announce("Back soon")
        fan.page.reload()
        expect(fan.card("Announcement")).to_have_text("Back soon")
        admin.patch("/api/admin/flags", maintenance_mode=False)
        expect(fan.connection).to_have_text("Live")
