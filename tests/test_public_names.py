"""Every public name documents its arguments, and has an example that runs."""

import doctest
import inspect
import re
import shutil

import pytest

import optfw as of
from optfw import drivers, plotting, testing
from optfw.problem.arguments import FurtherArguments, ProblemArguments
from optfw.run.arguments import SearchArguments

# Users never call these constructors.
RETURNED_ONLY = (of.Result, of.Comparison)
# Their keywords are the user's own names: a problem's parameters, or an analysis's options.
OPEN_KEYWORDS = (of.get_problem, of.load_study, of.analyze, of.Problem.with_parameters)


def public_names():
    for module in (of, drivers, testing, plotting):
        for name in module.__all__:
            if callable(value := getattr(module, name)):
                yield f"{module.__name__}.{name}", value
    for owner in (of.Problem, of.Result, of.AskTell, of.Study, of.Comparison):
        for name, method in inspect.getmembers(owner, inspect.isfunction):
            if not name.startswith("_"):
                yield f"{owner.__name__}.{name}", method


PUBLIC = dict(public_names())


def arguments(public):
    if inspect.isclass(public) and not inspect.isfunction(public.__init__):
        return {}
    return {k: v for k, v in inspect.signature(public).parameters.items() if k != "self"}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_arguments_are_described_and_typed(name):
    public = PUBLIC[name]
    words = re.findall(r"\w+", public.__doc__.partition(">>>")[0])
    if public not in RETURNED_ONLY:
        assert [argument for argument in arguments(public) if argument not in words] == []
    if public not in OPEN_KEYWORDS:
        assert not re.search(
            r"\*\*\w+: (typing\.)?Any", " ".join(map(str, arguments(public).values()))
        )


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, repository, tmp_path, monkeypatch):
    if "studies/" in PUBLIC[name].__doc__:
        shutil.copytree(repository / "studies", tmp_path / "studies")
    monkeypatch.chdir(tmp_path)
    names = dict(vars(inspect.getmodule(PUBLIC[name])))
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted and not failed


def test_the_types_of_keywords_that_are_passed_on_are_complete():
    assert ProblemArguments.__optional_keys__ == arguments(of.Problem).keys()
    assert SearchArguments.__optional_keys__ == arguments(of.optimize).keys() - {"problem"}
    assert not FurtherArguments.__optional_keys__ & arguments(of.table_problem).keys()


@pytest.mark.parametrize(
    ("method", "wrong", "right"),
    [("pick", "wieghts", "weights"), ("plot", "colour", "color"), ("report", "choise", "choice")],
)
def test_a_misspelt_option_gets_a_suggestion(cantilever, method, wrong, right):
    result = of.optimize(cantilever, "sobol", budget=8)
    with pytest.raises(of.InputError, match=f"'{right}'"):
        getattr(result, method)(**{wrong: None})


def test_a_papers_checks_must_be_checks(cantilever):
    paper = of.Paper("A handbook", checks=lambda: [("mass", 1.0, 1.0)])
    with pytest.raises(of.InputError, match="Check"):
        of.reproduce(cantilever.replace(paper=paper))
