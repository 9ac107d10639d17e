import pytest

from support.aws import moto
from support.browser import chromium
from support.dev import dev_stack
from support.guide import following_guides
from support.team import team_server


@pytest.fixture
def dev(tmp_path):
    with dev_stack(tmp_path) as running:
        yield running


@pytest.fixture
def aws(tmp_path):
    with moto(tmp_path) as running:
        yield running


@pytest.fixture
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def team():
    with team_server() as running:
        yield running


@pytest.fixture
def reader(tmp_path):
    with following_guides(tmp_path) as following:
        yield following
