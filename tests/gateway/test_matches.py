from ftl_actors.lua import matches


def test_followers_hear_a_match_s_goals_and_everyone_hears_it_start_and_end(server):
    admin = server.admin()
    scorer, other = admin.add_instrument(100), admin.add_instrument(50, team="Valley")
    ids = [scorer["id"], other["id"]]
    match = admin.post("/api/admin/matches", home="Harbour", away="Valley", instrumentIds=ids)
    path = f"/api/admin/matches/{match['id']}"
    followers = [server.sign_in().socket(), server.sign_in().socket(server.url)]
    passer_by = server.sign_in().socket()
    passer_by.expect("portfolio")
    for socket in followers:
        socket.send("subscribe", matchId=match["id"])
        assert socket.expect("match")["match"].items() <= match.items()
        socket.expect("price", idx=scorer["idx"], price=100)
        socket.expect("price", idx=other["idx"], price=50)

    admin.post(f"{path}/start")
    admin.order(f"{path}/events", instrumentId=scorer["id"], action="goal")
    for socket in followers:
        told = socket.expect("match", lambda message: message["events"])
        assert told["events"] == admin.get(f"/api/matches/{match['id']}")["events"]
        assert (told["events"][0]["action"], told["match"]["home"]["score"]) == ("goal", 1)
        assert "progress" not in told["match"]
        socket.expect("price", lambda message: message["price"] > 103, idx=scorer["idx"])

    passer_by.expect("match", lambda message: message["match"]["state"] == "live")
    admin.post(f"{path}/finish")
    while (told := passer_by.expect("match"))["match"]["state"] != "settled":
        assert told["events"] == []


async def test_a_match_s_late_additions_are_followed_until_it_is_unsubscribed(game):
    starter, late, other = [await game.player(price) for price in (10, 20, 30)]
    match_id = await game.match(starter)
    async with game.serving():
        client = await game.connect(await game.fan())
        await client.send("subscribe", matchId=match_id)
        await client.expect("price", price=10)
        match = await matches.read(game.redis, match_id)
        match.instrument_ids.append(late)
        await matches.save(game.redis, match)
        await client.expect("price", price=20)

        await client.send("unsubscribe", matchId=match_id)
        await client.send("subscribe", instrumentId=other)
        await client.so_far("price")
        for player in (starter, late, other):
            await game.price(player, 99)
        await client.expect("price", idx=game.market.by_id[other].idx, price=99)
        assert [each for each in await client.so_far("price") if each["price"] == 99] == []


async def test_a_score_missed_with_the_subscription_is_told_afterwards(game, monkeypatch):
    match_id = await game.match(await game.player())
    async with game.serving():
        client = await game.connect(await game.fan())
        await client.send("subscribe", matchId=match_id)
        await client.expect("price")
        monkeypatch.setattr(game.news.match, "emit", lambda match, events: None)
        match = await matches.read(game.redis, match_id)
        match.home_score = 1
        await matches.save(game.redis, match)
        game.news.gap.emit()
        while (await client.expect("match"))["match"]["home"]["score"] != 1:
            pass
