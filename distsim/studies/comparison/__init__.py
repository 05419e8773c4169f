"""Ranking estimators.

`lineup` finds what each estimates, `heat` scores one seed, `bound` gives the floor, `contest` drives them, `result`
holds the outcome, `report` draws it, and `suite` has the built-in scenarios.
"""
