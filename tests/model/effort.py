"""How many games each property plays, and which."""

import os

import hypothesis
from hypothesis import HealthCheck, strategies

EFFORT = float(os.environ.get("FTL_MODEL_EFFORT", "1"))
SEED = int(os.environ.get("FTL_MODEL_SEED", "0"))
seeded = hypothesis.seed(SEED)
#: Evenly spread choices reach deep into a game, where Hypothesis's own favour the simplest.
DICE = strategies.randoms(use_true_random=True)


def games(count, **options):
    return hypothesis.settings(
        max_examples=max(round(count * EFFORT), 1),
        deadline=None,
        database=None,
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
        **options,
    )
