import contextlib

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from distsim import InputError
from distsim.loop import Layout, Quantity

seeded = settings(derandomize=True, max_examples=150, deadline=None, database=None)
labels = st.text("ab1,-[]() é", min_size=1, max_size=6).filter(lambda label: label == label.strip())


def layout(stages, components):
    quantities = [Quantity("reflux"), Quantity("x", dims=("stage", "component")), Quantity("f.z", dims=("component",))]
    return Layout(quantities, {"stage": range(1, stages + 1), "component": components})


@seeded
@given(st.integers(1, 12), st.lists(labels, min_size=1, max_size=4, unique=True))
def test_every_slot_has_a_name_that_leads_back_to_it(stages, components):
    signals = layout(stages, components)
    assert [signals.slot(signals.name_of(slot)) for slot in range(signals.size)] == list(range(signals.size))
    x = signals.view(np.arange(signals.size), "x")
    assert signals.slot(f" x [ {stages} , {components[0]} ] ") == x[-1, 0]
    assert signals.slots(f"x[:,{components[-1]}]").tolist() == x[:, -1].tolist()
    assert signals.slots("x[1]").tolist() == x[0].tolist()


@seeded
@given(st.sampled_from(["", "x", "x[", "x[1,", "f.z[", "reflux"]), st.text("x[],: 019a-.²\0", max_size=8) | st.text())
def test_any_text_selects_slots_or_is_refused_as_input(head, tail):
    signals = layout(3, ["a", "b"])
    with contextlib.suppress(InputError):
        slots = signals.slots(head + tail)
        assert [signals.slot(name) for name in signals.names(head + tail)] == slots.ravel().tolist()
