"""Work that takes many runs, or recorded data.

`comparison` ranks estimators, `tuning` searches case keys, `datasets` writes runs in bulk, `plant_data` replays and
fits records, `commissioning` sets up score control, `observability` places sensors, and `reproduce` reruns the studies
in `published`. The other modules are what these share.
"""
