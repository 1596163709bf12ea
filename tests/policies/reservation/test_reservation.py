import numpy as np
import pytest
from helpers import agent, near, only_case, solved, supplier, verdicts
from reservation_oracle import solve_window

import stockpact
from stockpact.agents.model import ChainModel
from stockpact.sim.course import Course
from stockpact.sim.streams import Lanes

POLICY = "agents.brand.policy"


@pytest.mark.parametrize(
    ("flexibility", "band", "profit"),
    [(10, [72.34, 132.90], 1921.95), (0.2, [96.18, 115.41], 1855.59)],
)
def test_one_booking_has_its_closed_form(flexibility, band, profit):
    case = only_case(
        "one-booking", set={"agents.mill.flexibility": flexibility, f"{POLICY}.gap_batches": 0}
    )
    brand, seen = (case[part]["agents"]["brand"] for part in ("analytic", "simulated"))
    booked = brand["decisions"]["bookings"]["mill"][1]
    assert [booked["lower"], booked["upper"]] == pytest.approx(band, abs=0.05)
    assert brand["profit"] == pytest.approx(profit, abs=0.1)
    assert near(seen["profit"], profit)
    assert near(seen["value_of_perfect_information"], 2000 - profit)
    assert verdicts(case) == {"agrees"}


def test_wait_and_see_is_the_papers_average_and_has_no_width():
    brand = solved("one-booking", set={POLICY: {"method": "wait_and_see", "samples": 400}})[
        "agents"
    ]["brand"]
    booked = brand["decisions"]["bookings"]["mill"][1]
    assert brand["profit"] == pytest.approx(2000, abs=1)
    assert booked["lower"] == booked["upper"]


def random_brand(seed, cv=0.3, **policy):
    rng = np.random.default_rng(seed)
    products = {
        name: {
            "demand": {"type": "forecast", "values": rng.uniform(0, 90, 7).tolist(), "cv": cv},
            "hours": rng.uniform(0.5, 2),
            "price": sorted(rng.uniform(15, 40, 7), reverse=True),
            "unit_cost": rng.uniform(4, 12),
            "holding_cost": rng.uniform(0.2, 2),
            "shortage_cost": rng.uniform(0, 3),
            "initial_stock": rng.uniform(0, 60),
        }
        for name in "xy"
    }
    mills = {
        name: supplier(
            "make_to_order",
            flexibility=rng.uniform(0, 0.6),
            flexibility_cost=rng.uniform(0.1, 1.5),
            capacity=rng.uniform(30, 110),
            cost_factor=rng.uniform(0.9, 1.2),
        )
        for name in "AB"
    }
    policy = {"type": "reservation", "term": seed % 3, "samples": 6, "gap_batches": 0, **policy}
    keys = {"source": list(mills), "shortage": "lost", "lead_time": seed % 2, "products": products}
    return {"agents": {"brand": agent(policy, "buyer", **keys), **mills}}


@pytest.mark.parametrize("seed", range(6))
def test_the_program_equals_its_pulp_formulation(seed):
    brief = stockpact.build_model(random_brand(seed)).chain.sites[0].policy._brief
    for window, decision in brief.rehearsed[: 7 - brief.terms.lead]:
        assert decision.profit == pytest.approx(solve_window(brief.terms, window))


@pytest.mark.parametrize("seed", range(6))
def test_bands_keep_their_terms_and_orders_keep_their_bands(seed):
    model = stockpact.build_model(random_brand(seed), replications=6)
    for (_, name), book in (books := model._course.network.bookings).items():
        assert book.supplier.name == name
    term, seen = seed % 3, dict.fromkeys(books, np.zeros((2, 0, 6)))
    for period in range(7):
        model.step()
        for key, book in books.items():
            bands, terms = np.array([book.lower, book.upper]), book.supplier
            assert np.array_equal(bands[:, : seen[key].shape[1]], seen[key])
            assert not bands[:, period + term + 1 :].any()
            seen[key] = bands[:, : period + term + 1]
            assert (
                book.upper <= np.minimum((1 + terms.flexibility) * book.lower, terms.capacity)
            ).all()
            # What the policy asked for, before the supplier had any say.
            buyer = model._course.network.shared["buyer", "brand"]
            wanted = buyer._orders[:, 0, :, "AB".index(terms.name)] @ buyer._brief.terms.hours
            assert (book.lower[period] - 1e-6 <= wanted).all()
            assert (wanted <= book.upper[period] + 1e-6).all()
    brand, *mills = model.agents
    costs = [point.ledger.costs() for point in brand._points]
    paid = sum(c["purchase"] + c["flexibility"] for c in costs)
    assert sum(mill.revenue for mill in mills) == pytest.approx(paid)


def test_the_supplier_holds_a_wayward_buyer_to_its_band(monkeypatch):
    model = stockpact.build_model("one-booking", replications=2)
    model.step()
    buyer = model._course.network.shared["buyer", "brand"]
    monkeypatch.setattr(buyer, "orders", lambda *_: np.array([[0.0, 500.0]]))
    model.step()
    assert model.firms["mill"].revenue == pytest.approx([723.4 + 60.56, 1329.0 + 60.56], abs=0.5)


@pytest.mark.parametrize("seed", range(6))
def test_demand_that_is_not_yet_revealed_changes_no_decision(seed):
    chain = stockpact.build_model(random_brand(seed)).chain
    models = [ChainModel(Course(chain, Lanes(0, 0, 3))) for _ in range(2)]
    for point in models[1].firms["brand"]._points:
        # The same news up to the third period, and other news after it.
        feed, news = point.feed, point.feed._normals
        feed._normals = _bent(feed, news)
    same = []
    for _ in range(5):
        for model in models:
            model.step()
        a, b = (
            np.array([[k.lower, k.upper, k.ordered] for k in m._course.network.bookings.values()])
            for m in models
        )
        same.append(np.array_equal(a, b))
    assert same[:3] == [True] * 3
    assert not same[-1]


def _bent(feed, news):
    for row in news:
        yield row if feed._revised <= 2 else -row


@pytest.mark.parametrize("seed", range(6))
def test_with_no_uncertainty_bands_have_no_width_and_the_plan_comes_true(seed):
    case = only_case(random_brand(seed, cv=0, window=7))
    books = case["analytic"]["agents"]["brand"]["decisions"]["bookings"]
    assert all(b["lower"] == pytest.approx(b["upper"]) for bands in books.values() for b in bands)
    for name, planned in case["analytic"]["agents"].items():
        seen = case["simulated"]["agents"][name]["profit"]["mean"]
        assert seen == pytest.approx(planned["profit"], abs=1e-5)


def test_no_profit_is_promised_that_needs_customers_turned_away():
    coat = {"demand": {"values": [50, 50], "cv": 0}, "price": [20, 90], "initial_stock": 50}
    found = solved(
        "one-booking", set={"agents.brand.products.coat": coat, "agents.mill.capacity": 0}
    )
    assert (found["status"], found["profit"]) == ("none", None)


def test_neither_the_windows_end_nor_the_horizons_distorts_steady_demand():
    coat = {"demand": {"values": [100] * 12, "cv": 0}, "initial_stock": 200}
    settings = {
        "agents.brand.products.coat": coat,
        "agents.brand.lead_time": 2,
        f"{POLICY}.window": 4,
    }
    trace = stockpact.trace("one-booking", set=settings | {"horizon": 9}).query("agent == 'brand'")
    assert trace.order.tolist() == pytest.approx([100] * 7 + [0, 0])


def test_the_optimality_gap_shrinks_with_more_samples():
    few, many = (
        solved(random_brand(1, samples=n, gap_batches=10))["agents"]["brand"]["optimality_gap"]
        for n in (3, 150)
    )
    assert 0 <= many["high"] < few["mean"]


def test_apparel_ranks_the_methods_and_gives_flexible_suppliers_wider_bands():
    seen = only_case("apparel", replications=8)["simulated"]["agents"]["brand"]
    assert seen["value_of_perfect_information"]["low"] > 0
    assert seen["value_of_stochastic_solution"]["low"] > 0
    width = {
        n: sum(b["upper"]["mean"] - b["lower"]["mean"] for b in bands)
        for n, bands in seen["bookings"].items()
    }
    assert (
        width["A"]
        > max(width["B"], width["C"])
        >= min(width["B"], width["C"])
        > max(width["D"], width["E"])
    )


def test_a_band_booked_for_today_needs_no_width():
    case = only_case("one-booking", set={POLICY: {"term": 0, "samples": 400}})
    brand = case["analytic"]["agents"]["brand"]
    assert brand["profit"] == pytest.approx(100 * (30 - 10), abs=1)
    assert brand["optimality_gap"]["high"] < 1e-6
    assert case["simulated"]["agents"]["brand"]["components"]["flexibility"]["mean"] == 0
    assert verdicts(case) == {"agrees"}


def test_a_lead_time_at_the_supplier_is_refused():
    with pytest.raises(stockpact.InputError, match=r"mill.lead_time: .* agents.brand.lead_time"):
        stockpact.load("one-booking", set={"agents.mill.lead_time": 1})
