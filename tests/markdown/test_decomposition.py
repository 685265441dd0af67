import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from benchmarks.markdown.generator import generate, with_binding_targets
from retail_assets.markdown import DecompositionOptions, evaluate, solve
from retail_assets.markdown.methods import decomposition
from retail_assets.markdown.methods.linking import LinkingConstraints
from retail_assets.markdown.methods.master import CuttingPlaneMaster
from retail_assets.markdown.methods.pool import PlanPool
from retail_assets.markdown.methods.relaxation import ArticleRelaxation
from retail_assets.solving import Deadline
from retail_assets.solving.workers import cluster

AMPLE = Deadline(1e6)
LARGEST = 50.0


@pytest.fixture(scope="module")
def problem():
    return with_binding_targets(generate(200, markets=5, weeks=8, discounts=6), groups=0)


@pytest.fixture(scope="module")
def passes(problem):
    articles = problem.articles()
    linking = LinkingConstraints.of(problem.targets, articles)
    relaxation, rng = ArticleRelaxation(articles, linking), np.random.default_rng(0)
    return linking, [relaxation.solve(rng.uniform(0, 3, len(linking)), AMPLE).offers for _ in range(5)]


def master_with_every_pass(passes, groups):
    linking, offers = passes
    pool, master = PlanPool(offers[0]), CuttingPlaneMaster(linking, 200, groups, np.random.default_rng(0))
    for later in offers[1:]:
        pool.add(later)
    master.confine(np.zeros(len(linking)), np.full(len(linking), LARGEST))
    for selection in pool.found.T:
        master.add(master.cut(pool, selection))
    master.solve(AMPLE)
    return master, pool


def best_mix(passes):
    """The LP relaxation of the paper's (5), in scipy."""
    linking, offers = passes
    profit, usage = (np.concatenate([getattr(offer, name) for offer in offers]) for name in ("profit", "usage"))
    rows, one_each = len(linking), sparse.hstack([sparse.eye_array(200)] * len(offers))
    return -linprog(
        np.r_[-profit, np.full(rows, LARGEST)],
        A_ub=np.c_[usage.T, -np.eye(rows)],
        b_ub=linking.limit,
        A_eq=sparse.hstack([one_each, sparse.csr_array((200, rows))]),
        b_eq=np.ones(200),
    ).fun


def test_more_groups_give_a_stronger_master_up_to_the_best_mix(passes):
    one, some, every = (master_with_every_pass(passes, groups)[0].value for groups in (1, 10, 200))
    assert one < some < every == pytest.approx(best_mix(passes), rel=1e-8)


def test_maximum_violation_cuts_reach_the_disaggregated_master(passes):
    master, pool = master_with_every_pass(passes, groups=1)
    for _ in range(200):
        master.add(master.cut(pool, pool.best(master.multipliers)))
        master.solve(AMPLE)
    assert master.value == pytest.approx(best_mix(passes), rel=1e-7)


def test_maximum_violation_cuts_close_the_gap_that_the_plain_master_leaves(problem):
    plain, cut = (solve(problem, method).iterations for method in ("aggregated", "max_violation"))
    assert cut[-1].dual_gap < plain[-1].dual_gap / 5
    assert {iteration.cuts for iteration in plain} == {0}
    assert [iteration.bound for iteration in cut] == sorted((iteration.bound for iteration in cut), reverse=True)


def test_each_stopping_test_ends_the_cuts(problem):
    def run(**options):
        return solve(problem, search=DecompositionOptions(**{"passes": 4, "efficacy": 0} | options)).iterations

    assert max(iteration.cuts for iteration in run(rounds=3)) == 3
    assert max(iteration.cuts for iteration in run(efficacy=1e12)) == 1
    # After one pass the only cut is the one already there, which leaves the multipliers as they are.
    assert run(tolerance=0, passes=1)[0].cuts == 1
    assert len(run(tolerance=1e3)) == 1


@pytest.mark.system
def test_blocks_on_dask_workers_give_the_same_plan(monkeypatch, problem):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("retail_assets.markdown.articles._BLOCK_CELLS", 3000)
    here = solve(problem)
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, **options) as workers, cluster(workers.scheduler_address):
        there = solve(problem, time_limit=600)
        assert sum(worker.state.executed_count for worker in workers.workers.values()) > len(there.iterations)
    assert np.array_equal(here.discount, there.discount)
    assert here.bound == there.bound


def test_among_very_many_articles_a_tenth_meets_the_targets_or_else_all_do(monkeypatch):
    problem = with_binding_targets(generate(4000, markets=3, weeks=6, discounts=5), groups=0)
    whole = solve(problem)
    monkeypatch.setattr(decomposition, "_MANY_ARTICLES", 4000)
    monkeypatch.setattr(decomposition, "_GAP_OF_MANY", 0.01)
    quick = solve(problem)
    assert len(quick.iterations) == 1 < len(whole.iterations) and not quick.unmet
    assert evaluate(problem, quick.discount) == pytest.approx(quick.objective)
    assert 0.99 * quick.bound <= quick.objective and whole.objective <= quick.bound
    monkeypatch.setattr(decomposition, "_GAP_OF_MANY", 0.0)
    assert np.array_equal(solve(problem).discount, whole.discount)
