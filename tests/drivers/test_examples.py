"""The examples in the docstrings of the drivers and their contract."""

import doctest
import inspect

import pytest

from optfw import drivers, testing

PUBLIC = [*(getattr(drivers, name) for name in drivers.__all__), testing.check_driver]


@pytest.mark.parametrize("public", PUBLIC, ids=lambda public: public.__name__)
def test_the_example_runs(public):
    names = dict(vars(inspect.getmodule(public)))
    example = doctest.DocTestParser().get_doctest(public.__doc__, names, public.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
