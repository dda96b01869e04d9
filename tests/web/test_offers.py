from playwright.sync_api import expect

from ftl_actors.match.vendor_results import LOOKS_MS
from tests.support.api_football import StandIn
from tests.support.stand_in import State
from tests.support.stores import psql
from tests.support.waiting import eventually


def test_a_vendors_changes_are_applied_or_dismissed_with_one_tap(
    deployment, visit, match_dir, database_url, league
):
    with StandIn(match_dir) as vendor:
        server = deployment.serve(
            FTL_API_FOOTBALL_KEY=vendor.key,
            FTL_API_FOOTBALL_URL=vendor.url,
            FTL_API_FOOTBALL_LEAGUES=vendor.league,
            FTL_API_FOOTBALL_POLL_SECONDS=0.1,
            FTL_FULL_TIME_HOLD_SECONDS=0.1,
        )
        fan = server.sign_in("Anju")
        (match,) = eventually(lambda: fan.get("/api/matches")["matches"])
        path = f"/api/matches/{match['id']}"
        players = {each["name"]: each["instrumentId"] for each in fan.get(path)["players"]}
        fan.open_position(players[vendor.team_mate], lots=10)
        vendor.show(State.AFTER_PENALTIES, 120)
        eventually(lambda: fan.get(path)["state"] == "settled")
        before = fan.gain()

        changed = vendor.with_goal_for(vendor.at(State.AFTER_PENALTIES, 120), vendor.team_mate_id)
        changed["events"].remove(next(filter(vendor.is_yellow, changed["events"])))
        vendor.fixture = changed
        settled_ago = "UPDATE matches SET settled_at = settled_at - ({})"
        psql(database_url, settled_ago.format(LOOKS_MS[0]), league)
        eventually(lambda: psql(database_url, "SELECT snapshot FROM vendor_results", league))
        psql(database_url, settled_ago.format(-LOOKS_MS[0]), league)

    page = visit(f"{server.url}/?admin#/admin/matches").sign_in("Owner").page
    goal, card = (page.get_by_role("listitem").filter(has_text=f": {it}") for it in ("goal", "y"))
    expect(goal).to_contain_text("Changed to: goal by B. Saka")
    expect(goal).to_contain_text("1 fan would gain")
    expect(goal).to_contain_text("Anju")
    expect(card).to_contain_text("No fan would gain or lose.")
    assert fan.gain() == before

    card.get_by_role("button", name="Dismiss").click()
    expect(card).to_have_count(0)
    goal.get_by_role("button", name="Apply").click()
    expect(page.get_by_text("Results that have changed")).to_have_count(0)
    eventually(lambda: fan.gain() > before + 100)
    assert fan.get(path)["revisions"] == 1
