"""Seeded faults against real processes while fans trade: `make chaos ARGS=--help`.

A run starts a Valkey, a Postgres and two processes of each role. Each process reaches the stores
through its own proxy, which can stall or cut the connection, or spot a given script and strike
before its reply. The product has no hooks for this. Postgres runs with `fsync` off, as no fault
cuts the power. With less than two cores, reloads can follow one another until the run gives up
waiting, after 120 seconds.

The load (crowd.py). Each fan sends six orders a second, of every kind. Two fans in three use HTTP,
mostly in batches, and the third a socket. They repeat each order until it is durable or refused.
The reported rate counts each durable order once, from the first fault to the last.

The goings-on (goings_on.py). Three matches at a time have goals that are told 2 seconds late, given
to another scorer, struck off and restored after full time. They end together, and two are made
void. In each round a price goes through 250 stops, and a fan goes bust and restarts. Seasons
change, fans delete their accounts with trades open, and a backup is taken.

The faults (faults.py) are dealt two a second. Nine in ten are cheap and overlap, such as a cut
connection or a lost reply. The tenth kills a process or a store, empties or rolls back Redis,
pauses the worker past its lease, or has Postgres reject derived rows, often in the middle of a
sweep, a full time, a change of season or a reload. Those come one at a time, and each waits up to
5 seconds for the fans to catch up.

A run fails (checks.py and run.py) unless:

- the ledger entries that orders make are exactly those that durable replies described;
- every entry that was pushed is in the ledger, and sampled request ids give their first reply;
- each goal, correction, change after full time, payout and start of a season counts exactly once;
- every position in a void match came to nothing;
- every stop of a crowd fired, every deleted account is gone, and nothing is left frozen;
- the backup, restored as another league, has every order that was durable when it began;
- the deriver catches up, and `ftl audit` is clean for both leagues;
- no request gets a 500 or hangs, no actor crashes, and no process exits by itself;
- Postgres shows that each of the goings-on happened, and the rate reached `--rate`.

A failed run keeps its logs, and prints the command that runs it again. The seed fixes the faults
and everyone's dice, but not how they interleave, so a rare race may need several tries.

`--plant` runs the game with one of the bugs of planted.py, to show that a run can fail:

    make chaos ARGS="--faults 30 --rate 50 --plant correction-twice"
    make chaos ARGS="--faults 200 --rate 50 --only 'Redis emptied' --plant no-durable-wait"
"""
