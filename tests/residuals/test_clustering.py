import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from retail_assets.residuals import cap_outliers, cluster

shapes = st.tuples(st.just(2), st.integers(1, 25), st.integers(1, 3))
paths = arrays(float, shapes, elements=st.integers(-30, 30).map(lambda tenths: tenths / 10))


def test_a_small_case_worked_by_hand():
    ambiguity = cluster([[10], [0], [2], [14], [12]], [[5], [1], [1], [-5], [7]], clusters=(2, 2))
    assert ambiguity.first.weight.tolist() == [0.4, 0.6]
    assert ambiguity.first.mean.tolist() == [[1], [12]]
    assert ambiguity.first.deviation[:, 0] == pytest.approx([1, 4 / 3])
    assert ambiguity.assign([[6.4], [6.6], [-99]]).tolist() == [0, 1, 0]
    cells = list(ambiguity.cells())
    assert [cell.weight for cell in cells] == pytest.approx([0.4, 0.2, 0.4])
    assert (cells[2].mean - cells[2].below).tolist() == pytest.approx([6.5, 0.5])
    assert (cells[2].mean + cells[2].above).tolist() == pytest.approx([14, 7])


@given(paths, st.integers(1, 5), st.integers(1, 4))
def test_the_paths_own_distribution_is_in_the_set(errors, first, second):
    ambiguity = cluster(*errors, clusters=(first, second))
    assert (ambiguity.assign(errors[0]) == ambiguity.first.labels).all()
    labels = np.column_stack([ambiguity.first.labels, ambiguity.second_labels])
    for label, cell in zip(np.unique(labels, axis=0), ambiguity.cells(), strict=True):
        shifts = np.hstack(errors)[(labels == label).all(axis=1)] - cell.mean
        assert cell.weight == pytest.approx(len(shifts) / len(labels))
        assert (shifts @ cell.faces.T <= 1 + 1e-9).all()
        assert ((shifts <= cell.above + 1e-9) & (shifts >= -cell.below - 1e-9)).all()
        assert shifts.mean(axis=0)[ambiguity.products :] == pytest.approx(0, abs=1e-9)


@given(paths)
def test_row_order_does_not_matter(errors):
    forward, backward = cluster(*errors, clusters=(3, 2)), cluster(*errors[:, ::-1], clusters=(3, 2))
    assert forward.first.mean == pytest.approx(backward.first.mean)


@pytest.mark.parametrize("peaks", [1, 2, 3, 4])
def test_validation_finds_the_peaks(peaks):
    random = np.random.default_rng(peaks)
    e1 = 12 * np.eye(20)[random.integers(peaks, size=200)] + random.normal(size=(200, 20))
    e2 = random.choice([-4, 4], (200, 1)) + random.normal(size=(200, 20))
    assert cluster(e1, e2).clusters == (peaks, 2)


@pytest.mark.filterwarnings("error")
def test_identical_rows_and_lone_paths():
    assert cluster(np.full((30, 2), 0.1), np.ones((30, 2)), clusters=(5, 4)).clusters == (1, 1)
    assert cluster(np.full((30, 2), 0.1), np.ones((30, 2))).clusters == (1, 1)
    lone = cluster([[0], [1], [5]], [[0], [1], [2]], clusters=(5, 4))
    assert lone.clusters == (3, 1)
    assert not lone.first.deviation.any()


def test_outliers_are_capped_at_the_5th_and_95th_percentiles():
    errors = np.arange(101.0)
    errors[[0, 1, 99, 100]] = -91, -89, 189, 191
    expected = np.r_[5, errors[1:-1], 95]
    assert cap_outliers(errors[:, None])[:, 0].tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("e1", "e2", "clusters", "named"),
    [
        ([[1.0]], [[1.0, 2.0]], (1, 1), "e2"),
        ([[np.nan]], [[1.0]], (1, 1), "NaN"),
        (np.zeros((0, 2)), np.zeros((0, 2)), (1, 1), "at least one path"),
        ([[1.0]], [[1.0]], (0, 1), "clusters"),
        ([[1.0]], [[1.0]], 3, "clusters"),
    ],
)
def test_bad_input_is_refused_by_name(e1, e2, clusters, named):
    with pytest.raises(ValueError, match=named):
        cluster(e1, e2, clusters)
