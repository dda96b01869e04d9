"""One person runs a match on a phone."""

from playwright.sync_api import expect

ROLES = ["GK", *["DEF"] * 4, *["MID"] * 4, *["FWD"] * 3, "GK"]


def pick(operator, name, place):
    group = operator.page.get_by_role("radiogroup", name=name, exact=True)
    group.get_by_role("radio", name=place).check()


def tap(operator, *names):
    for name in names:
        operator.tap(name)


def enter(operator, *names):
    tap(operator, *names)
    operator.confirm("Confirm")


def strike_off(operator, incident):
    operator.tap(f"Edit {incident}")
    operator.confirm("Strike it off")


def test_one_person_runs_a_match_from_the_elevens_to_the_whistle(server, admin, visit):
    for team in ("Quay", "Moor"):
        for number, role in enumerate(ROLES, 1):
            admin.add_instrument(name=f"{team} {number}", team=team, role=role)
    operator = visit(f"{server.url}/?admin#/admin/matches").sign_in("Operator")
    page, score, listed = operator.page, operator.card("Score"), operator.card("Incidents")
    operator.field("Home team").select_option("Quay")
    operator.field("Away team").select_option("Moor")
    operator.field("Lag in seconds").fill("soon")
    with operator.failing_requests():
        operator.tap("Schedule the match")
        expect(operator.card("New match, run by hand")).to_contain_text("The lag is not valid")
    operator.field("Lag in seconds").fill("12")
    operator.tap("Schedule the match")

    pick(operator, "Quay 11", "Out")
    expect(operator.card("Quay")).to_contain_text("10 of 11 picked")
    operator.tap("Kick off")
    expect(operator.sheet).to_contain_text("Quay has 10 of 11 picked")
    operator.confirm("Dismiss")
    pick(operator, "Quay 12", "Starts")
    operator.tap("Kick off")
    expect(operator.card("Record an event").get_by_role("button")).to_have_count(6)
    route = f"/api/matches/{page.url.rpartition('/')[2]}"

    def stats():
        done = ((each["name"], each["stats"].items()) for each in admin.get(route)["players"])
        return {(name, action): count for name, items in done for action, count in items if count}

    def on_pitch():
        return {each["name"] for each in admin.get(route)["players"] if each["onPitch"]}

    starters = on_pitch()
    assert (len(starters), "Quay 12" in starters, "Quay 11" in starters) == (22, True, False)

    with page.expect_request("**/events") as sent:
        enter(operator, "Goal", "Quay 12")
    assert sent.value.post_data_json["secondsAgo"] > 12
    first_goal = {("Quay 12", "goal"): 1, ("Moor 1", "goal_conceded"): 1}
    assert stats() == first_goal
    expect(score).to_contain_text("Quay 12")

    # The new keeper concedes the next, though its answer is lost and it is confirmed twice.
    enter(operator, "Substitution", "Moor 1", "Moor 13")
    tap(operator, "Goal", "Quay 10")
    operator.field("Assisted by").select_option("Quay 7")
    operator.sheet.get_by_text("It was a while ago").click()
    operator.field("Seconds ago").fill("180")
    page.route("**/events", lambda request: (request.fetch(), request.abort()), times=1)
    with operator.failing_requests():
        operator.tap("Confirm")
        expect(operator.sheet).to_contain_text("be reached")
    with page.expect_request("**/events") as sent:
        operator.confirm("Confirm")
    assert sent.value.post_data_json["secondsAgo"] == 180
    with_it = {("Quay 7", "assist"): 1, ("Moor 13", "goal_conceded"): 1}
    assert stats() == first_goal | with_it | {("Quay 10", "goal"): 1}

    operator.tap("Edit Goal: Quay 10")
    operator.field("Player").select_option("Quay 9")
    operator.confirm("Apply")
    assert stats() == first_goal | with_it | {("Quay 9", "goal"): 1}

    enter(operator, "Substitution", "Quay 3", "Nobody replaces him")
    strike_off(operator, "Goes off: Quay 3")
    enter(operator, "Yellow card", "Moor 4")
    with page.expect_request("**/events") as sent:
        enter(operator, "Yellow card", "Moor 4")
    assert sent.value.post_data_json.items() >= {("action", "red_card"), ("secondYellow", True)}
    assert on_pitch() == starters - {"Moor 1", "Moor 4"} | {"Moor 13"}
    expect(listed).to_contain_text("Second yellow: Moor 4")
    # Without the first yellow card, the second sends nobody off.
    strike_off(operator, "Yellow card: Moor 4")
    assert "Moor 4" in on_pitch()
    for incident in ("Yellow card: Moor 4", "Goal: Quay 9", "Goes off: Moor 1"):
        strike_off(operator, incident)
    assert (stats(), on_pitch()) == (first_goal, starters)

    enter(operator, "Own goal", "Moor 2")
    strike_off(operator, "Goal: Quay 12")
    assert stats() == {("Moor 2", "own_goal"): 1, ("Moor 1", "goal_conceded"): 1}
    expect(listed.get_by_role("listitem").first).to_contain_text("Moor 2Goal conceded: Moor 1")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    operator.tap("Full time")
    operator.confirm("End it and pay out")
    expect(score).to_contain_text("Full time")
    assert [admin.get(route)[side]["score"] for side in ("home", "away")] == [1, 0]
