"""One table, written in every form, gives the same weekly sales."""

from datetime import date, timedelta

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tests.ingest import forms
from tests.ingest.forms import Form
from tests.ingest.shop import Shop, records

# These weeks cross a year that has 53.
WEEKS = [date(2020, 12, 21) + timedelta(weeks=number) for number in range(4)]
PRODUCTS = {"0017": "Café au lait", "17": 'Pizza 12", thin', "90.750": "Müsli; 50% | more", "NA": "=Tea's <b>"}
KEYS = [(day, store, sku) for day in WEEKS for store in ("01", "Nörth") for sku in sorted(PRODUCTS)]
UNITS = [1, 12, 0.75, 1234.5, 7]


def read_back(folder, units, prices, form):
    sales = [(*key, PRODUCTS[key[2]], count, price) for key, count, price in zip(KEYS, units, prices, strict=True)]
    # A return, for the negative forms. The wide form has no room for two rows in one week.
    split = [(*sales[0][:4], units[0] + 7, prices[0]), (*sales[0][:4], -7, prices[0])]
    shop = Shop(folder)
    written = sales if "wide" in form.clutter else split + sales[1:]
    shop.put(forms.write(written, form), f"sales.{form.container}")
    assert records(shop.weekly(), "week", "store", "sku", "name", "units", "price") == sales


def each_once():
    """Forms that between them take every choice."""
    choices = {
        "headers": forms.HEADERS,
        "dates": list(forms.DATES),
        "numbers": list(forms.NUMBERS),
        "encoding": forms.ENCODINGS,
        "delimiter": ",;\t|",
        "line_end": ["\n", "\r\n", "\r"],
    }
    text = [Form(**{name: some[n % len(some)] for name, some in choices.items()}) for n in range(len(forms.DATES))]
    pairs = zip(forms.CONTAINERS, forms.CLUTTER, strict=True)
    return text + [Form(container=container, clutter=frozenset([clutter])) for container, clutter in pairs]


@pytest.mark.parametrize("form", each_once())
def test_each_form_gives_the_table_back(tmp_path, form):
    read_back(tmp_path, (UNITS * 7)[:32], [3.5, 2, 20, 4] * 7 + [1234.5, 2, 20, 4], form)


@settings(max_examples=10, phases=[Phase.generate])
@given(
    units=st.lists(st.sampled_from([1, 12, 0.5, 120, 7]), min_size=32, max_size=32),
    prices=st.lists(st.sampled_from([3.5, 234.5, 2, 20]), min_size=32, max_size=32),
    form=st.builds(
        Form,
        headers=st.sampled_from(forms.HEADERS),
        dates=st.sampled_from(list(forms.DATES)),
        numbers=st.sampled_from(list(forms.NUMBERS)),
        encoding=st.sampled_from(forms.ENCODINGS),
        delimiter=st.sampled_from(",;\t|"),
        line_end=st.sampled_from(["\n", "\r\n", "\r"]),
        container=st.sampled_from(forms.CONTAINERS),
        clutter=st.frozensets(st.sampled_from(forms.CLUTTER)),
    ),
)
def test_any_mix_of_forms_gives_the_table_back(tmp_path_factory, units, prices, form):
    read_back(tmp_path_factory.mktemp("form"), units, prices, form)
