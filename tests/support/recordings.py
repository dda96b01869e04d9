"""A small invented match in Wyscout's layout, for tests that need no outside data."""

import json

ROLES = ["GKP", *["DEF"] * 4, *["MID"] * 4, *["FWD"] * 3]
PASS, SHOT, GOAL, ON_TARGET = 85, 100, 101, 1801


def small_match():
    """Reds 1-0 Blues. Player 110 scores after 30 minutes, and 111 comes on for 109 after 70."""

    def event(player, period, minute, kind=PASS, tags=()):
        return {
            "matchId": 7,
            "matchPeriod": period,
            "eventSec": minute * 60,
            "teamId": player // 100,
            "playerId": player,
            "subEventId": kind,
            "tags": [{"id": tag} for tag in tags],
        }

    def member(player):
        role = {"code3": ROLES[player % 100]}
        person = {"wyId": player, "shortName": f"Jos\\u00e9 {player}", "role": role}
        return {"playerId": player, "player": person}

    starters = [*range(100, 111), *range(200, 211)]
    return {
        "events": [
            *(event(player, "1H", 1) for player in starters),
            event(110, "1H", 30, SHOT, [GOAL, ON_TARGET]),
            event(200, "1H", 30, 90, [GOAL]),
            event(205, "1H", 45),
            event(109, "2H", 24),
            event(111, "2H", 26),
            *(event(player, "2H", 45) for player in starters if player != 109),
        ],
        "teams": {"1": {"name": "Reds"}, "2": {"name": "Bleus d'Été"}},
        "players": {str(team): [member(team * 100 + n) for n in range(12)] for team in (1, 2)},
    }


def saved(folder, document, name="match.json"):
    path = folder / name
    path.write_text(json.dumps(document, ensure_ascii=False), encoding="utf-8")
    return path


def final(recording):
    *_, last = recording.play(recording.kick_off())
    return last
