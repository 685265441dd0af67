from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from benchmarks.assortment.cases import PLANOGRAMS, planogram
from retail_assets.assortment import Fixture, Layout, ShelfProducts, Shelves, arrange, evaluate_layout
from retail_assets.assortment.shelving.placements import allowed_placements
from retail_assets.assortment.shelving.programme import optimistic_profit, relax_fixture
from retail_assets.assortment.shelving.today import in_proportion, place
from retail_assets.solving import Deadline

SIZE = 4


def random_fixture(seed, shelves, substituting, max_changes, reset_cost=0.0):
    random = np.random.default_rng(seed)
    others = (np.arange(SIZE)[:, None] + [1, 2]) % SIZE
    return Fixture(
        products=ShelfProducts(
            width=random.uniform(1, 3, SIZE),
            depth=random.uniform(1, 4, SIZE),
            height=random.uniform(1, 4, SIZE),
            weight=random.uniform(0.5, 2, SIZE),
            margin=random.normal(1.5, 1, SIZE),
            demand=random.uniform(1, 12, SIZE),
            elasticity=0.2,
            max_stack=2,
            min_facings=random.random(SIZE) < 0.25,
            max_facings=2,
            today=random.integers(1, 3, SIZE),
            supply=[np.nan, np.nan, seed % 7, 20],
        ),
        shelves=Shelves(
            length=random.uniform(5, 12, shelves) / shelves,
            depth=random.uniform(3.5, 9, shelves),
            height=random.uniform(3, 6, shelves),
            max_weight=random.uniform(1.6, 3, shelves),
            max_load=np.where(random.random(shelves) < 0.3, 12, np.nan),
        ),
        substitutes=others,
        shares=random.uniform(0, 0.45, others.shape) * substituting,
        max_changes=max_changes,
        reset_cost=reset_cost,
    )


def profit_by_hand(fixture, spots):
    """`spots` are (shelf, facings) for each product. Demand has no error here, so sales are a plain minimum."""
    goods, shelves = fixture.products, fixture.shelves
    length, load, profit = np.zeros(len(shelves.length)), np.zeros(len(shelves.length)), 0.0
    for item, (shelf, facings) in enumerate(spots):
        if facings < goods.min_facings[item]:
            return -np.inf
        if not facings:
            continue
        held = (
            facings * (shelves.depth[shelf] // goods.depth[item]) * min(shelves.height[shelf] // goods.height[item], 2)
        )
        if not held or goods.weight[item] > shelves.max_weight[shelf]:
            return -np.inf
        length[shelf] += facings * goods.width[item]
        load[shelf] += held * goods.weight[item]
        inherited = sum(
            goods.demand[gone] * fixture.shares[gone][fixture.substitutes[gone] == item].sum()
            for gone in range(SIZE)
            if not spots[gone][1]
        )
        profit += goods.margin[item] * np.nanmin(
            [held, goods.supply[item], goods.demand[item] * facings**0.2 + inherited]
        )
    changes = sum(facings != today for (_, facings), today in zip(spots, goods.today, strict=True))
    profit -= fixture.reset_cost * changes
    too_many = fixture.max_changes is not None and changes > fixture.max_changes
    return -np.inf if too_many or (length > shelves.length).any() or (load > shelves.max_load).any() else profit


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.integers(1, 2), st.booleans(), st.sampled_from([None, None, 2]), st.integers(0, 2))
def test_the_layout_and_its_bound_agree_with_enumeration(seed, shelves, substituting, max_changes, reset_cost):
    fixture = random_fixture(seed, shelves, substituting, max_changes, reset_cost)
    spots = [(-1, 0), *product(range(shelves), (1, 2))]
    best = max(profit_by_hand(fixture, choice) for choice in product(spots, repeat=SIZE))
    found = arrange(fixture)
    if best == -np.inf:
        assert (found.status, found.layout) == ("infeasible", None)
        return
    chosen = list(zip(found.layout.shelf, found.layout.facings, strict=True))
    assert found.objective == pytest.approx(profit_by_hand(fixture, chosen)) == evaluate_layout(fixture, found.layout)
    assert found.bound >= best - 1e-6
    assert found.objective == pytest.approx(best, rel=0.02 if substituting else 1e-4, abs=1e-9)
    assert substituting or found.status == "optimal"


@pytest.mark.parametrize("method", ["exact", "greedy", "genetic", "annealing"])
def test_each_of_the_papers_methods_fills_real_shelves(method):
    """The tall packs fit only the first shelf and the heavy ones only the second, so each shelf is enumerated alone."""
    width, demand = np.array([2, 3, 1.5, 2.5]), np.array([9, 14, 5, 8])
    products = ShelfProducts(
        width=width, margin=1, demand=demand, elasticity=0.3, height=[9, 9, 1, 1], weight=[1, 1, 9, 9], max_facings=5
    )
    shelves = Shelves(length=[13, 9], height=[10, 2], max_weight=[2, 10])
    found, counts = (
        arrange(Fixture(products=products, shelves=shelves), method),
        np.array([*product(range(6), repeat=2)]),
    )
    best = sum(
        (counts**0.3 @ demand[pair])[counts @ width[pair] <= length].max()
        for pair, length in (([0, 1], 13), ([2, 3], 9))
    )
    assert found.method == method
    assert found.objective == pytest.approx(best, rel=0.03 if method == "greedy" else 1e-9)


def test_of_two_near_twins_one_stays_and_inherits():
    """Each twin is worth dropping while the other stays. Dropping both would lose the shoppers of both."""
    products = ShelfProducts(width=[1, 1, 1], margin=1, demand=[10, 9, 6], max_facings=1)
    apart = Fixture(products=products, shelves=Shelves(length=[2]))
    twins = replace(apart, substitutes=[[1], [0], [0]], shares=[[0.8], [0.8], [0]])
    assert arrange(apart).layout.facings.tolist() == [1, 1, 0]
    found = arrange(twins)
    assert (found.layout.facings.tolist(), found.objective, found.status) == ([1, 0, 1], pytest.approx(23.2), "optimal")


def test_adding_a_product_takes_back_what_it_hands_on_today():
    products = ShelfProducts(width=[1, 1], margin=1, demand=[10, 4], today=[1, 0])
    fixture = Fixture(products=products, shelves=Shelves(length=[2]), substitutes=[[1], [0]], shares=[[0], [0.5]])
    assert fixture.units(Layout(np.array([0, -1]), np.array([1, 0]))) == pytest.approx([10, 0])
    assert fixture.units(Layout(np.array([0, 0]), np.array([1, 1]))) == pytest.approx([8, 4])


def test_stock_on_show_leaves_todays_forecast_as_it_is():
    products = ShelfProducts(width=[1], depth=1, margin=1, demand=5, reference=2, today=2)
    fixture = Fixture(products=products, shelves=Shelves(length=[9], depth=10), stock_effect=0.01)
    today, wider = (fixture.units(Layout(np.array([0]), np.array([facings])))[0] for facings in (2, 3))
    assert today == pytest.approx(5)
    assert wider == pytest.approx(5 * np.exp(0.01 * ((30 - wider) - (20 - 5))))


@pytest.mark.parametrize(
    ("rules", "margin", "facings"),
    [
        ({"min_supply": 1.1}, -1, 3),
        ({"min_cases": 1.5}, -1, 4),
        ({"min_supply": 99}, -1, 6),
        ({"max_supply": 2.2}, 1, 4),
        ({"max_supply": 0.1}, 1, 1),
        ({"max_supply": 1, "min_cases": 1}, 1, 3),
    ],
)
def test_rules_of_supply_with_five_units_behind_a_facing(rules, margin, facings):
    products = ShelfProducts(
        width=[1], depth=2, margin=margin, demand=10, elasticity=0.2, case_pack=12, min_facings=1, max_facings=6
    )
    fixture = Fixture(products=products, shelves=Shelves(length=[20], depth=10), **rules)
    assert arrange(fixture).layout.facings.tolist() == [facings]


def test_moving_from_a_known_shelf_is_a_change():
    products = ShelfProducts(width=[1], depth=1, margin=1, demand=9, max_facings=1, today=1, today_shelf=0)
    fixture = Fixture(products=products, shelves=Shelves(length=[1, 1], depth=[2, 9]))
    assert [arrange(replace(fixture, max_changes=most)).layout.shelf[0] for most in (0, 1)] == [0, 1]


def test_length_is_worth_what_more_of_it_earns(datasets):
    fixture = planogram(datasets, "small")
    longer = replace(fixture, shelves=replace(fixture.shelves, length=fixture.shelves.length + 100))
    before, after = arrange(fixture, "search"), arrange(longer, "search")
    assert 100 * before.length_worth.sum() == pytest.approx(after.objective - before.objective, rel=0.25)


@pytest.mark.parametrize("case", PLANOGRAMS)
def test_real_planograms_are_within_one_percent_by_proof(datasets, case):
    fixture = planogram(datasets, case)
    found = arrange(fixture, gap=0.01)
    assert found.gap <= 0.01
    stocked, goods, shelves = found.layout.facings > 0, fixture.products, fixture.shelves
    shelf = found.layout.shelf[stocked]
    assert (
        np.bincount(shelf, (goods.width * found.layout.facings)[stocked], len(shelves.length)) <= shelves.length
    ).all()
    assert (goods.height[stocked] <= shelves.height[shelf]).all()
    assert (goods.weight[stocked] <= shelves.max_weight[shelf]).all()
    assert (found.layout.facings >= goods.min_facings).all()
    assert (arrange(fixture, gap=0.01).layout.shelf == found.layout.shelf).all()


def test_todays_facings_are_packed_where_they_just_fit():
    width = np.array([5, 4, 3, 3, 3, 2, 6, 4])
    fixture = Fixture(products=ShelfProducts(width=width, margin=1, demand=1), shelves=Shelves(length=[10, 10, 10]))
    assert np.bincount(place(fixture, np.ones(8, int), Deadline(60), 0).shelf, width).tolist() == [10, 10, 10]


def test_space_in_proportion_to_sales():
    facings = in_proportion(np.array([60, 30, 10]), np.array([1, 2, 1]), 20, np.ones(3, int), np.full(3, 99))
    assert facings.tolist() == [12, 3, 2]


def test_shares_above_the_whole_are_refused():
    products = ShelfProducts(width=[1, 1], margin=1, demand=1)
    with pytest.raises(ValueError, match="at most 1"):
        Fixture(products=products, shelves=Shelves(length=[1]), substitutes=[[1], [0]], shares=[[1.2], [0]])


@given(st.integers(0, 10**6), st.floats(0, 1), st.sampled_from([0, 0.03]))
def test_the_tangents_in_the_bound_lie_above_the_true_sales(seed, slope, stock_effect):
    fixture = random_fixture(seed, 2, True, None)
    fixture = replace(fixture, products=replace(fixture.products, spread=0.5, refills=2), stock_effect=stock_effect)
    placements = allowed_placements(fixture)
    inherited = np.linspace(0, 1, 30)[:, None] * fixture.inherited(placements.may_go)[placements.product]
    sales = fixture.sales(placements.product, placements.shelf, placements.facings, inherited)
    assert (sales - sales[0] <= placements.intercept(slope) + slope * inherited + 1e-7).all()


def test_a_fading_response_starts_at_the_elasticity_and_halves_with_twice_the_facings():
    products = ShelfProducts(width=[1], margin=1, demand=1, reference=1000, elasticity=0.2)
    fixture = Fixture(products=products, shelves=Shelves(length=[1]), saturation=1)
    for facings, elasticity in (1000, 0.2), (2000, 0.1):
        less, more = fixture.drawn(np.zeros(2, int), np.array([facings, facings + 1]))
        assert (more / less - 1) * facings == pytest.approx(elasticity, rel=0.01)


@pytest.mark.parametrize("seed", range(12))
def test_a_relaxation_that_starts_from_a_few_placements_ends_at_the_optimum_over_all(seed):
    """Loads, unlike shelves and a limit on changes all mislead a first choice that goes by length alone."""
    random, size = np.random.default_rng(seed), 20
    fixture = Fixture(
        products=ShelfProducts(
            **{name: random.uniform(1, 3, size) for name in ("width", "depth", "weight", "margin")},
            demand=random.uniform(5, 60, size),
            elasticity=0.2,
            min_facings=seed % 2,
            today=random.integers(1, 3, size),
        ),
        shelves=Shelves(
            length=random.uniform(25, 80, 4), depth=random.uniform(3, 12, 4), max_load=[np.nan, 150, 90][seed % 3]
        ),
        max_changes=5 if seed % 4 == 3 else None,
    )
    placements = allowed_placements(fixture)
    each, limited = np.arange(len(placements.product)), np.isfinite(placements.limits)
    use = np.zeros((len(limited), len(each)))
    use[placements.rows.T, each] = placements.use.T
    one_each = placements.product == np.arange(size)[:, None]
    whole = linprog(-optimistic_profit(placements), use[limited], placements.limits[limited], one_each, np.ones(size))
    relaxed = relax_fixture(placements, np.zeros(len(each)))
    assert len(each) > 30 * size
    assert (relaxed and relaxed.bound) == (pytest.approx(-whole.fun, rel=1e-6) if whole.success else None)
