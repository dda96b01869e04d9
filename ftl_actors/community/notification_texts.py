"""The title and message of the notifications that a few facts are enough to word."""

from functools import cache

from ftl_actors.community.achievements import BY_ID
from ftl_actors.words import Money, Sentence, joined, t, tn

Texts = tuple[Sentence, Sentence]

MARGIN_WARNING = (
    t("Your money is running low"),
    t("If prices keep going against you, your worst bet will be closed."),
)


def forced_close(kind: str, player: str, result: int) -> Texts:
    if kind == "stop_loss":
        title = t("Loss cut") if result < 0 else t("Cashed out by your stop")
    elif kind == "take_profit":
        title = t("Win banked") if result > 0 else t("Cashed out at your target")
    else:
        title = t("Closed: your money ran low")
    signed = Money(result, signed=True)
    return title, t("{player}: your bet ended at {result}.", player=player, result=signed)


def full_time(score: str, wins: int, trades: int, result: int, *, is_abandoned: bool) -> Texts:
    title = (
        t("Abandoned: {score}", score=score)
        if is_abandoned
        else t("Full time: {score}", score=score)
    )
    values = {"wins": wins, "amount": Money(abs(result))}
    if result > 0:
        return title, tn(
            "You won {wins} of {count} trade, and finished with a profit of {amount}.",
            "You won {wins} of {count} trades, and finished with a profit of {amount}.",
            trades,
            **values,
        )
    if result < 0:
        return title, tn(
            "You won {wins} of {count} trade, and finished with a loss of {amount}.",
            "You won {wins} of {count} trades, and finished with a loss of {amount}.",
            trades,
            **values,
        )
    return title, tn(
        "You won {wins} of {count} trade, and finished with no gain or loss.",
        "You won {wins} of {count} trades, and finished with no gain or loss.",
        trades,
        wins=wins,
    )


@cache
def achievement(achievement_id: str) -> Texts:
    earned = BY_ID[achievement_id]
    message = joined([earned.description, t("Done, for {xp} XP.", xp=earned.xp)])
    return t("Achievement: {name}", name=earned.name), message


def referral(name: str, bonus: int) -> Texts:
    message = t(
        "{name} made a first trade, which earns you {bonus}.", name=name, bonus=Money(bonus)
    )
    return t("Referral bonus"), message
