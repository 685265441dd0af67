import pytest

from tests.web.client import reviewing


@pytest.fixture
def tab(planned):
    with reviewing(planned) as tab:
        tab.look()
        yield tab
