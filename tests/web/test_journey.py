import re

from playwright.sync_api import expect

from tests.support.processes import free_port
from tests.web.visitor import kick_off


def test_a_fan_trades_a_match_through_an_outage_to_full_time(deployment, visit):
    ports = {"PORT": free_port()}
    server = deployment.serve(**ports)
    admin = server.admin()
    match, striker, _ = kick_off(admin)
    rival = server.sign_in("Rival")
    rival.close_position(rival.open_position(striker["id"])["positionId"])

    fan = visit(server.url).sign_in("Asha")
    row = fan.card("Harbour").get_by_role("link", name="Ines Moreira")
    expect(row).to_contain_text("100.00")
    match.send(striker["id"], "goal").raise_for_status()
    expect(fan.card("Score")).to_contain_text("Harbour 1–0 Uplands")  # noqa: RUF001
    expect(row).to_contain_text(re.compile(r"3 pt1\d\d\.\d\d\+\d+\.\d\d%"))
    admin.set_price(striker["id"], 120)
    expect(row).to_contain_text("120.00")

    row.click()
    expect(fan.page.locator(".chart .marker")).to_have_attribute("aria-label", "Goal")
    fan.open_ticket(striker, size_in_lots=2)
    fan.set_stops("His price", lose=118)
    fan.confirm("Back him")
    expect(fan.page.locator(".chart .level")).to_have_text(["Backed 120.00", "Stop 118.00"])
    admin.set_price(striker["id"], 115)
    expect(fan.card("Your trades")).to_have_count(0)
    fan.go("portfolio")
    expect(fan.card("History")).to_contain_text("Loss cutInes Moreira, backed, out at 115.00")
    expect(fan.figure("Balance")).to_have_text("9,950.00")
    fan.go("rankings")
    expect(fan.card("Leaderboard").get_by_role("listitem").last).to_contain_text("2Asha")

    fan.open_ticket(striker, size_in_lots=10)
    fan.confirm("Back him")
    price = fan.page.locator(".player-heading .quote")
    with fan.failing_requests():
        server.kill()
        expect(fan.connection).to_have_text("Reconnecting")
        expect(fan.page.get_by_role("alert").first).to_contain_text("Prices are out of date")
        expect(price).to_have_css("filter", "grayscale(1)")
        expect(fan.button("▲ Back him")).to_be_disabled()
        admin = deployment.serve(**ports).wait_until_trading().admin()
        expect(fan.connection).to_have_text("Live")
    admin.set_price(striker["id"], 125)
    expect(fan.card("Your trades")).to_contain_text("+500.00")
    expect(price).to_have_css("filter", "none")
    expect(fan.button("▲ Back him")).to_be_enabled()

    admin.post(f"{match.route}/finish")
    expect(fan.figure("Your result")).to_have_text("+450.00")
    expect(fan.page.locator(".worth strong")).to_have_text("10,450.00")
    expect(fan.figure("Among everyone")).to_have_text("1st of 2")
    fan.sheet.get_by_role("link", name="Start or join a group").click()
    expect(fan.card("Leaderboard").get_by_role("listitem").first).to_have_text("1AshaYou+4.50%")


def test_googles_button_loads_under_the_policy_and_sends_its_token(deployment, visit):
    server = deployment.serve(FTL_GOOGLE_CLIENT_ID="page.example")
    stand_in = """
        const style = document.createElement("style");
        style.nonce = document.currentScript.nonce;
        style.textContent = ".google button { order: 7 }";
        document.head.append(style);
        window.google = { accounts: { id: {
            initialize(options) { this.options = options },
            renderButton(slot) {
                const button = slot.appendChild(document.createElement("button"));
                button.textContent = "Continue with Google";
                const { callback, client_id } = this.options;
                button.onclick = () => callback({ credential: client_id });
            },
        } } };
    """
    sent = []

    def sign_in(route):
        sent.append(route.request.post_data_json)
        route.continue_(url=f"{server.url}/api/auth/dev", post_data={"name": "Asha"})

    def stand_in_for_google(page):
        page.route(
            "https://accounts.google.com/**",
            lambda route: route.fulfill(body=stand_in, content_type="text/javascript"),
        )
        page.route("**/api/auth/google", sign_in)
        found = {"role": None, "referral": True}
        page.route("**/api/auth/invite/check", lambda route: route.fulfill(json=found))

    fan = visit(f"{server.url}/?invite=FRIEND", before=stand_in_for_google)
    expect(fan.page.locator(".google button")).to_have_css("order", "7")
    fan.tap("Continue with Google")
    expect(fan.connection).to_have_text("Live")
    assert sent == [{"idToken": "page.example", "referralCode": "FRIEND"}]
