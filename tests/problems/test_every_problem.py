import pickle
import pkgutil
from importlib import import_module

import numpy as np
import pytest

import optfw as of
from optfw.papers.reproduce import summary
from optfw.storage.description import describe, fingerprint

PROBLEMS = of.list_problems()


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_printed_figures_reproduce_as_the_manual_says(name, repository, reproduced):
    table = reproduced(name)
    assert table.query("verdict == 'MISMATCH'")["quantity"].tolist() == []
    assert len(table) > 5
    line = f"| {summary(table)} |"
    assert "left out" in line or line in (repository / "docs/problems/README.md").read_text()


# At this budget `auto` is the surrogate search, unless the space is small enough to enumerate.
PAIRS = [
    (name, driver) for name in PROBLEMS for driver in of.list_drivers() if driver != "surrogate"
]


@pytest.mark.parametrize(("name", "driver"), [*PAIRS, ("fsw-plates", "surrogate")])
def test_it_runs_under_every_driver(name, driver, capfd):
    space = of.get_problem(name).space
    budget = max(16, int(space.levels[space.is_choice].prod())) if driver == "grid" else 16
    result = of.optimize(name, driver, budget=budget)
    assert 0 < len(result.evaluations) <= budget
    assert set(result.evaluations["status"]) == {"ok"}
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", PROBLEMS)
def test_it_returns_what_it_declares_whatever_else_is_in_the_batch(name):
    problem = pickle.loads(pickle.dumps(of.get_problem(name)))
    x = problem.space.sample(6, np.random.default_rng(0))
    together, alone = problem.evaluator(x), problem.evaluator(x[4:5])
    assert set(problem.returns) <= set(problem.evaluate())
    np.testing.assert_allclose(alone.objectives[0], together.objectives[4], rtol=1e-9)


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_stored_run_finds_its_model_again(name, tmp_path):
    problem = of.get_problem(name)
    before = fingerprint(describe(problem))
    result = of.optimize(problem, "sobol", budget=4, out=tmp_path)
    stored = of.load(tmp_path)
    assert stored.has_model and stored.evaluations.equals(result.evaluations)
    assert fingerprint(describe(problem)) == before


@pytest.mark.parametrize("name", PROBLEMS)
def test_it_has_a_study_and_a_page(name, repository):
    assert of.load_study(repository / f"studies/{name}.toml").problem.name == name
    assert f"img/{name}.png" in (repository / f"docs/problems/{name}.md").read_text()


@pytest.mark.parametrize("name", PROBLEMS)
def test_every_paper_has_the_same_files(name, repository):
    package = name.replace("-", "_")
    problem = of.get_problem(name)
    modules = {
        part: import_module(f"optfw_problems.{package}.{part}")
        for part in ("problem", "model", "paper", "analyses")
    }
    assert hasattr(modules["problem"], "problem") and modules["paper"].PAPER is problem.paper
    assert (repository / "tests/problems" / package / "test_problem.py").is_file()


def test_there_is_nothing_but_the_papers_and_what_they_share(repository):
    found = {module.name for module in pkgutil.iter_modules([str(repository / "problems")])}
    assert found == {"_shared", *(name.replace("-", "_") for name in PROBLEMS)}
