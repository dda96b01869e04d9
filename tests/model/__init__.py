"""A second implementation of the rules, and the tests that hold the scripts to it.

`market`, `book`, `impact`, `orders`, `triggers`, `late_news` and `revisions` are the model. It is
slow and exact, and imports nothing from the product. `twin` plays each move in both; `moves`
chooses them.

FTL_MODEL_EFFORT=10 runs ten times as many games, and FTL_MODEL_SEED=N runs other ones.
Any effort above 1 also tries the subtler faults of `test_broken_scripts`, which takes some minutes.
"""
