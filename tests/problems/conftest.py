from functools import cache

import pytest

import optfw as of


@pytest.fixture(scope="session")
def reproduced():
    """`of.reproduce`, worked out once for each paper. Tests must not change the table."""
    return cache(of.reproduce)
