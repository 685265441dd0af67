import numpy as np
import pytest

from retail_assets.production import fit_lines
from tests.production.markets import A1, A2, B1, B2

B21 = 0.5 * np.eye(5) + 0.3 * np.eye(5, k=1)


@pytest.fixture(scope="module")
def paths():
    """Appendix C's lines, with effects from one period to the next, and a later year of higher prices and demand."""
    random, year = np.random.default_rng(0), np.arange(900)[:, None] >= 450
    r1, r2 = random.uniform(5, 15, (2, 900, 5)) + 2 * year
    e1, e2 = random.normal(0, 0.5, (2, 900, 5)) + 20 * (year - 0.5)
    return A1 + r1 @ B1.T + e1, r1, A2 + r2 * B2 + r1 @ B21.T + e2, r2, year


def test_the_papers_coefficients_are_found_and_most_absent_ones_are_zero(paths):
    lines = fit_lines(*paths).lines
    for found, true in (lines.b1, B1), (lines.b2, np.diag(B2)), (lines.b21, B21):
        assert found == pytest.approx(true, abs=0.03)
    assert np.r_[lines.a1, lines.a2] == pytest.approx(np.r_[A1, A2], abs=0.6)
    assert (lines.b21[B21 == 0] == 0).mean() > 0.75


def test_what_is_kept_is_least_squares_with_its_covariance(paths):
    z1, r1, *_, year = paths
    fitted, design = fit_lines(*paths), np.column_stack([r1, np.ones(len(r1)), year])
    slopes, squares, *_ = np.linalg.lstsq(design, z1[:, 0])
    assert fitted.lines.b1[0] == pytest.approx(slopes[:5])
    assert fitted.e1[:, 0] == pytest.approx(z1[:, 0] - design @ slopes)
    assert fitted.first_covariance[0] == pytest.approx(squares / (900 - 7) * np.linalg.inv(design.T @ design)[:5, :5])


def test_prices_that_never_move_or_only_together_have_no_effect_and_few_paths_are_refused(paths):
    z1, r1, z2, r2, year = paths
    tied = np.column_stack([np.full(900, 9.0), r1[:, 1], 2 * r1[:, 1], r1[:, 3:]])
    assert not fit_lines(z1, tied, z2, r2, year).lines.b1[:, :3].any()
    with pytest.raises(ValueError, match="more than 12 paths"):
        fit_lines(*(part[:12] for part in paths))
