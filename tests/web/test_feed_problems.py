from playwright.sync_api import expect

from tests.support.api_football import StandIn
from tests.web.visitor import DESKTOP

SENTENCE = "API-Football does not accept the key in FTL_API_FOOTBALL_KEY."


def test_a_wrong_key_is_one_sentence_in_the_log_and_on_the_admin_page(deployment, visit):
    with StandIn() as vendor:
        server = deployment.serve(
            FTL_API_FOOTBALL_KEY="mistyped-key",
            FTL_API_FOOTBALL_URL=vendor.url,
            FTL_API_FOOTBALL_LEAGUES=vendor.league,
        )
        admin = visit(f"{server.url}/?admin#/admin/set-up", viewport=DESKTOP).sign_in("Owner")
        expect(admin.page.get_by_role("status").filter(has_text=SENTENCE)).to_have_count(1)
        admin.page.get_by_role("radio", name="Live feed").check()
        expect(admin.page.get_by_text("Turned on: API-Football.")).to_be_visible()
    assert server.log.count(SENTENCE) == 1
    assert "mistyped-key" not in server.log
