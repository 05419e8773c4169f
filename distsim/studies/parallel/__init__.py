"""Spreading work: the `executor`, its `pool` of local workers, and the `parcel` in which a case travels."""
