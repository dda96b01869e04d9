"""Changes to the scripts, in memory and for one test."""

import hashlib

from ftl_actors.lua.script import Script

#: Between them, these scripts include all the Lua that tests change.
CARRIERS = "price_sweep", "trade_execute", "match_revise", "full_time_freeze"


def batches_of(size):
    """So that a crowd which is quick to set up takes several scripts."""
    return "CROWD_BUDGET = 100, 250", f"CROWD_BUDGET = 100, {size}"


def rewrite(monkeypatch, change):
    old, new = map(str.encode, change)
    assemble, changed = Script.source.func, {}

    def source(script):
        if script not in changed:
            text = assemble(script).text.replace(old, new)
            sha = hashlib.sha1(text).hexdigest().encode()
            changed[script] = assemble(script)._replace(text=text, sha=sha)
        return changed[script]

    assert old in b"".join(assemble(Script(name, bool)).text for name in CARRIERS)
    monkeypatch.setattr(Script, "source", property(source))
