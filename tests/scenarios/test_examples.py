import pytest
from helpers import only_case


def test_apparels_suppliers_pay_for_what_they_make():
    small = {"horizon": 5, "agents.brand.policy": {"samples": 3, "gap_batches": 0}}
    agents = only_case("apparel", set=small, replications=2, jobs=1)["simulated"]["agents"]
    bought = {name: seen["components"]["purchase"]["mean"] for name, seen in agents.items()}
    paid = bought.pop("brand")
    assert paid > 0
    assert sum(bought.values()) == pytest.approx(0.7 * paid)
