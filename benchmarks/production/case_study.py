"""The case study of Perakis, Sim, Tang and Xiong, section 4 and Appendix B, on data that is public."""

import numpy as np
import pandas as pd

from benchmarks.harness import DATASETS, benchmark
from retail_assets import residuals
from retail_assets.production import ProductionProblem, fit_lines, simulate, solve
from retail_assets.residuals.outliers import cap_outliers

CLUSTERS = ((4, 3), (4, 4), (5, 3), (5, 4))
TRAINING_PATHS, SECONDS = 916, 15


@benchmark("Seasonal buy: the paper's case study")
def case_study():
    """Table 5 of the paper, on the orange juice of Dominick's Finer Foods (Kilts Center, Chicago Booth; Montgomery
    1997), since its cosmetics data is private. The ten best sellers form five overlapping groups of four. A path is
    two weeks running in one store, scaled to the mean store, with outliers capped. The first 60% of the weeks fit the
    lines, by the paper's regression, and 916 of their paths make the clusters. Each plan is then sold on all residuals
    of the later weeks. Ladders have six prices between the 5th and 95th percentiles. Each model gets 15 s, in which
    errors as large as these leave wide gaps unproven. Cells are the gain in mean profit over the empirical model, with
    an adaptive markdown and with a single one. The paper has +1.1% and -0.15% on average.
    """
    sales = pd.read_csv(DATASETS / "orange-juice" / "sales.csv.gz", parse_dates=["date"])
    best = sales.groupby("sku")["units"].sum().nlargest(10).index
    gains = []
    for group in range(5):
        problem, test = _group(sales, best[(2 * group + np.arange(4)) % 10])
        empirical, widest = _profit(problem((1, 1)), "empirical", test)
        row = {"group": group + 1, "empirical profit": f"{empirical:,.0f}"}
        for clusters in CLUSTERS:
            profits, gaps = np.transpose([_profit(problem(clusters), name, test) for name in ("affine", "fixed")])
            gains.append(profits / empirical - 1)
            row[str(clusters)], widest = _pair(gains[-1]), max(widest, *gaps)
        yield row | {"widest proven gap": f"{widest:.0%}"}
    means = np.reshape(gains, (5, len(CLUSTERS), 2)).mean(axis=0)
    yield {"group": "mean", "empirical profit": ""} | dict(zip(map(str, CLUSTERS), map(_pair, means), strict=True))


def _pair(gains):
    return ", ".join(f"{gain:+.1%}" for gain in gains)


def _group(sales, skus):
    """The problem for given counts of clusters, and the test residuals of both periods."""
    size = sales.groupby("store")["units"].mean()
    rows = sales[sales["sku"].isin(skus)].assign(
        units=lambda rows: rows["units"] * size.mean() / rows["store"].map(size)
    )
    rows["path"], rows["period"] = divmod((rows["date"] - sales["date"].min()).dt.days // 7, 2)
    wide = rows.pivot(index=["path", "store"], columns=["period", "sku"], values=["units", "price"]).dropna()
    z1, r1, z2, r2 = (wide[name][period][skus].to_numpy(copy=True) for period in (0, 1) for name in ("units", "price"))
    path = wide.index.get_level_values("path").to_numpy()
    early = path < 0.6 * (path.max() + 1)
    for units in z1, z2:
        units[early], units[~early] = cap_outliers(units[early]), cap_outliers(units[~early])
    years = pd.get_dummies((sales["date"].min() + pd.to_timedelta(14 * path[early], "D")).year, drop_first=True)
    fitted = fit_lines(z1[early], r1[early], z2[early], r2[early], years.to_numpy(float))
    lines, ladder = fitted.lines, np.linspace(*np.quantile(r1[early], [0.05, 0.95], axis=0), 6, axis=1)
    some = np.random.default_rng(0).choice(early.sum(), TRAINING_PATHS, replace=False)
    cost = rows[rows["path"] <= path[early].max()].groupby("sku")["cost"].mean()[skus].to_numpy()

    def problem(clusters):
        return ProductionProblem(
            **vars(lines),
            first_prices=ladder,
            second_prices=ladder,
            cost=cost,
            capacity=(z1 + z2)[early].max(axis=0),
            ambiguity=residuals.cluster(fitted.e1[some], fitted.e2[some], clusters),
        )

    e1, e2 = z1 - lines.a1 - r1 @ lines.b1.T, z2 - lines.a2 - r2 @ lines.b2.T - r1 @ lines.b21.T
    return problem, (e1[~early], e2[~early])


def _profit(problem, method, test):
    """The mean profit on the test residuals, and the gap that was proven."""
    result = solve(problem, method, SECONDS, gap=1e-3)
    assert result.method == method
    sold = simulate(problem, result.quantity, result.first_price, result.second_price, *test)
    return sold.profit.sum(axis=1).mean(), result.gap
