"""Random valid scenarios, as dotted keys."""

from hypothesis import strategies as st

from tests.support import POLICIES

CHANCES = st.sampled_from([0, 0.03, 0.1, 0.2, 0.3, 0.5, 0.77, 1])
AMOUNTS = st.sampled_from([0.01, 0.3, 1, 2.5, 40])
BATTERIES = st.sampled_from([1, 2, 7.3, 50, 1000])


def _some_of(**choices):
    return st.fixed_dictionaries({}, optional=choices)


HARVESTS = st.one_of(
    st.fixed_dictionaries({"probability": CHANCES, "amount": AMOUNTS}),
    st.fixed_dictionaries({"kind": st.just("constant"), "amount": AMOUNTS}),
    st.fixed_dictionaries(
        {
            "kind": st.just("markov"),
            "turn_on": st.sampled_from([0.01, 0.2, 0.9]),
            "turn_off": CHANCES,
            "idle": st.sampled_from([0, 0.05]),
        }
    ),
)
STORAGE = {
    "charge_efficiency": st.sampled_from([0.6, 0.99]),
    "leakage": st.sampled_from([0.001, 0.07]),
    "initial": st.sampled_from([0, 1]),
}
POWER_LOSS = _some_of(
    at=st.lists(st.integers(0, 300), max_size=3),
    probability=st.just(0.01),
    duration=st.integers(1, 40),
)


@st.composite
def scenarios(draw, faults=True):
    """Without `faults` the wire is clean and the power never fails; storage may still be poor."""
    keys = {
        "slots": draw(st.integers(1, 600)),
        "seed": draw(st.integers(0, 999)),
        "policy.name": draw(st.sampled_from(POLICIES)),
        "policy.dilation": draw(st.sampled_from([1, 7, 100])),
        "policy.pattern": draw(st.sampled_from(["neutral", "2:1", "0:3"])),
        "rx.cost": draw(st.sampled_from([0, 0.1, 0.5, 1])),
    }
    for role, own in (("tx", {"supercap": AMOUNTS}), ("rx", {"edge_cost": CHANCES})):
        keys[f"{role}.battery"] = draw(BATTERIES)
        keys[f"{role}.harvest"] = draw(HARVESTS)
        keys[role] = draw(_some_of(**STORAGE, **own))
        if faults:
            keys[f"{role}.power_loss"] = draw(POWER_LOSS)
    if faults:
        spans = st.just([20, 90])
        keys["wire"] = draw(_some_of(flip=CHANCES, delay=st.integers(0, 9), stuck_low=spans))
    return keys
