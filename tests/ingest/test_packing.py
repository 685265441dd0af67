import numpy as np
import pytest

from retail_assets.ingest.ordering import sorted_order
from retail_assets.ingest.packing import Packing


def packed(sizes, most_rows):
    names, packing = np.array(list(sizes)), Packing(list(sizes))
    parts = packing.parts(np.array(list(sizes.values())), most_rows, whole_categories=True)
    return {frozenset(names[packing.order[part.start : part.stop]]) for part in parts}


@pytest.mark.parametrize("seed", range(5))
def test_a_category_that_grows_or_comes_disturbs_no_other_part(seed):
    rng = np.random.default_rng(seed)
    sizes = {f"{seed} {number}": int(rng.integers(1, 60)) for number in range(100)}
    before = packed(sizes, 100)
    assert sorted(name for part in before for name in part) == sorted(sizes)
    assert all(sum(sizes[name] for name in part) <= 100 for part in before)
    for name in (f"{seed} 7", "new"):
        assert len(before - packed(sizes | {name: 90}, 100)) <= 1


@pytest.mark.parametrize("largest", [3, 2**30])
def test_rows_are_ordered_as_their_keys_sort(largest):
    keys = np.random.default_rng(0).integers(0, largest, (3, 50))
    assert list(sorted_order(list(keys))) == sorted(range(50), key=lambda row: tuple(keys[:, row]))
