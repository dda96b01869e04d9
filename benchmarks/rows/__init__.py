"""One file a benchmark, found by its name. Each has:

- a docstring, whose first line is shown by `--help`;
- `Sizes`, a Struct with the full sizes as defaults, and `SMALL`, one for a quick try;
- `run(sizes, repeats)`, which measures and prints, usually through `harness.compare`;
- optionally `BY_DEFAULT = False`, to run only when named, and `REPEATS`, its own default.

`--against` needs nothing of a row but that it starts its leagues through `servers.fresh_league`.
"""
