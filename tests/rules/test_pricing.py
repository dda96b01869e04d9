from statistics import correlation, fmean, stdev

import msgspec
import pytest

from ftl_actors.rules.config import default_points
from ftl_actors.rules.pricing import LEAST_FORM, NORMS, Experience, Pricing, Work, wander

POINTS = default_points()
SEEDS = [number.to_bytes(4) for number in range(2_000)]


def priced(role, points=POINTS, experience=None, **noise):
    return Pricing(points, {"p": (experience or Experience()).rate("p", role, points)}, **noise)


@pytest.mark.parametrize("role", NORMS)
def test_a_quiet_player_drifts_down_a_busy_one_rises_and_a_usual_one_stays(role):
    usual = Work(90, NORMS[role].per_90)
    twice = Work(90, (usual + usual).counts)
    pricing = priced(role)
    assert pricing.form("p", Work(90)) < pricing.form("p", Work(45)) < 1 < pricing.form("p", twice)
    assert pricing.form("p", usual) == pytest.approx(1)


def test_a_player_on_the_bench_stands_still_whatever_the_noise():
    assert priced("FWD", noise_pct=0.05, seed=b"seed").form("p", Work()) == 1


def test_a_point_moves_a_forward_more_than_a_defender():
    goal = Work(0, {"goal": 1})
    assert priced("FWD").form("p", goal) == pytest.approx(1.08, abs=0.002)
    assert priced("DEF").form("p", goal) == pytest.approx(1.037, abs=0.002)


def test_changing_the_points_gives_always_long_no_edge():
    generous = {**POINTS, "DEF": {**POINTS["DEF"], "clearance": 50}}
    assert priced("DEF", generous).form("p", Work(90, NORMS["DEF"].per_90)) == pytest.approx(1)


def test_a_role_that_earns_no_points_stands_still():
    assert priced("GK", {}).form("p", Work(90, {"save": 5})) == 1


def test_a_clock_left_running_never_takes_a_price_to_zero():
    assert priced("FWD").form("p", Work(100_000)) == LEAST_FORM


@pytest.mark.parametrize(("action", "minutes"), [("aerial_won", 180), ("goal", 3_000)])
def test_a_players_own_rate_is_trusted_later_for_an_action_that_owes_more_to_luck(action, minutes):
    points = {"MID": {action: 1}}
    experience = Experience(players={"p": Work(minutes, {action: minutes / 10})})
    role = experience.role_rates("MID", points).total
    assert experience.rate("p", "MID", points).rates.total == pytest.approx((role + 0.1) / 2)


def test_a_keeper_who_has_conceded_is_expected_to_concede_more_even_once_stored():
    stored = msgspec.json.encode(priced("GK", {"GK": {"goal_conceded": -2}}))
    pricing = msgspec.json.decode(stored, type=Pricing)
    # The norm counts for 360 minutes, and three goals in 40 minutes are added to it.
    pace = (4 * NORMS["GK"].per_90["goal_conceded"] + 3) / 400
    beaten = Work(40, {"goal_conceded": 3})
    later = beaten + Work(50, {"goal_conceded": 50 * pace})
    assert pricing.form("p", later) == pytest.approx(pricing.form("p", beaten))


def test_a_role_learns_a_vendor_who_counts_differently():
    experience = Experience()
    for number in range(400):
        experience.learn(f"other {number}", "DEF", Work(90, {"clearance": 6}))
    assert 90 * experience.rate("new", "DEF", POINTS).rates.total == pytest.approx(9, abs=0.8)


@pytest.mark.parametrize("minutes", [1 / 60, 1, 45, 90, 300])
def test_noise_has_no_drift_and_grows_with_the_root_of_time(minutes):
    ends = [wander(seed, "p", minutes) / minutes**0.5 for seed in SEEDS]
    assert fmean(ends) == pytest.approx(0, abs=0.08)
    assert stdev(ends) == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize(("now", "later"), [(1, 2), (30, 90), (68, 69), (130, 145)])
def test_noise_so_far_says_nothing_of_the_noise_to_come(now, later):
    so_far = [wander(seed, "p", now) for seed in SEEDS]
    to_come = [wander(seed, "p", later) - at for seed, at in zip(SEEDS, so_far, strict=True)]
    assert correlation(so_far, to_come) == pytest.approx(0, abs=0.08)
    assert stdev(to_come) == pytest.approx((later - now) ** 0.5, rel=0.06)


def test_one_players_noise_says_nothing_of_anothers():
    one, other = ([wander(seed, player, 30) for seed in SEEDS] for player in "ab")
    assert correlation(one, other) == pytest.approx(0, abs=0.08)
