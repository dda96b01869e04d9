"""Seeded damage to good input. `FTL_FUZZ_SECONDS=60` runs each fuzzer for that long."""

import itertools
import json
import os
import random
import time
from collections import Counter

SECONDS = float(os.environ.get("FTL_FUZZ_SECONDS", "0"))

ODD_TEXT = [
    *("", " ", "\0", "\r", "\n", "\r\n", "\t", '"', "'", "\\", "%", "%00", "%ff", "../", "{0}"),
    *",;|:./-+()[]{}=?&#*",
    *("0", "00", "-1", "24", "60", "99", "9999", "99999", "1e999", "nan", "inf", "9" * 5_000),
    *("²", "٣", "½", "é", "İ", "ß", "\u2028", "\u202e", "\ufeff", "\U0001f945", "x" * 300),
]
ODD_VALUES = [
    *(None, True, False, [], {}, [[]], [None], [{}], {"id": None}),
    *(0, 1, -1, 45, 46, 91, 999, 1000, 2**31, 2**63, -(2**63), 10**30, 10**400, 0.5, 1e300, -1e300),
    *ODD_TEXT,
]


def fuzz(attempt, rounds, refusals=()):
    """Call `attempt(chance)` for each seed. It may raise `refusals`, and nothing else.

    Some input must be read and some refused, or the damage is too heavy or too light to tell much.
    """
    outcomes = Counter()
    for seed in seeds(rounds):
        try:
            outcomes["refused" if attempt(random.Random(seed)) is False else "read"] += 1
        except refusals:
            outcomes["refused"] += 1
        except Exception as error:
            error.add_note(f"with seed {seed}")
            raise
    print(dict(outcomes))
    assert len(outcomes) == 2, outcomes


def seeds(rounds):
    deadline = time.monotonic() + SECONDS
    return itertools.takewhile(
        lambda seed: seed < rounds or time.monotonic() < deadline, itertools.count()
    )


def mutated(data, chance):
    """Bytes or text, with a few pieces changed, dropped, repeated or added."""
    for _ in range(chance.choice((1, 1, 2, 4))):
        start = chance.randint(0, len(data))
        end = start + chance.choice((0, 1, 1, 2, 4, 16))
        odd = chance.choice(ODD_TEXT)
        if isinstance(data, bytes):
            odd = chance.choice((odd.encode(), chance.randbytes(end - start)))
        elsewhere = data[chance.randint(0, len(data)) :][: chance.randint(1, 12)]
        piece = chance.choice((odd, odd, odd, elsewhere, data[:0], data[start:end] * 3))
        data = data[:start] + piece + data[end:]
    return data[: chance.randint(0, len(data))] if chance.random() < 0.05 else data


def mutated_json(text, chance):
    """The document in `text`, with a few values changed, dropped or repeated."""
    document = json.loads(text)
    for _ in range(chance.choice((1, 1, 2, 4))):
        # A walk from the top, so that the few outer values are hit as often as the many inner ones.
        node, key = None, None
        inner = document
        while inner and isinstance(inner, dict | list) and (node is None or chance.random() < 0.9):
            node = inner
            key = chance.choice(list(node) if isinstance(node, dict) else range(len(node)))
            inner = node[key]
        if node is None:
            break
        match chance.randrange(8):
            case 0:
                del node[key]
            case 1 if isinstance(node, list):
                node[chance.randrange(len(node))] = json.loads(json.dumps(inner))
            case 2 if isinstance(inner, str):
                node[key] = mutated(inner, chance)
            case 3 | 4 if isinstance(inner, int):
                node[key] = chance.choice((inner + 1, inner - 1, chance.randrange(130)))
            case _:
                node[key] = json.loads(json.dumps(chance.choice(ODD_VALUES)))
    return document
