"""AskTell with `ask(n)`, and with results of other designs than it asked for."""

import pandas as pd
import pytest

import optfw as of
from optfw.drivers import NSGA2, Grid

RIG = of.Problem(
    "rig", variables=[of.Real("x", 0, 10), of.Real("y", 0, 10)], returns="f", minimize="f"
)


def measured(designs):
    return designs.assign(f=(designs["x"] - 3) ** 2 + designs["y"])


def assert_true_rows(result, rows):
    table = result.evaluations
    assert table.index.tolist() == list(range(rows))
    assert table["f"].tolist() == pytest.approx(measured(table)["f"].tolist())


@pytest.mark.parametrize("driver", ["auto", "sobol", "bayesian"])
def test_designs_stay_awaited_from_one_sitting_to_the_next(driver, tmp_path):
    def sitting():
        return of.AskTell(RIG, driver, budget=9, out=tmp_path)

    with sitting() as search:
        first = search.ask(3)
    with sitting() as search:
        second = search.ask(2)
        assert second.index.tolist() == [3, 4]
        assert search.ask().equals(pd.concat([first, second]))
        search.tell(measured(second)[["f"]])
    with sitting() as search:
        assert search.ask().equals(first)
        assert len(search.ask(10)) == 4
        assert search.ask(1).empty
        search.tell(measured(search.ask()))
        assert search.done
    assert_true_rows(search.result(), 9)
    assert not search.result().evaluations.duplicated(["x", "y"]).any()


def test_a_round_that_was_seen_keeps_its_numbers(tmp_path):
    with of.AskTell(RIG, budget=20, batch_size=4, out=tmp_path) as search:
        seen = search.ask()
    with of.AskTell(RIG, budget=20, batch_size=4, out=tmp_path) as search:
        assert search.ask(2).index.tolist() == [4, 5]
        assert search.ask().head(4).equals(seen)
    with pytest.raises(of.InputError, match="seed"):
        of.AskTell(RIG, budget=20, batch_size=4, seed=1, out=tmp_path)


def test_ask_n_gives_only_designs_that_meet_the_constraints_on_inputs():
    with of.AskTell(RIG.replace(constraints={"c": "x <= y"}), "sobol", budget=40) as search:
        designs = search.ask(7)
    assert len(designs) == 7
    assert (designs["x"] <= designs["y"]).all()


def test_ask_n_is_refused_for_a_driver_that_works_in_rounds():
    with of.AskTell(RIG, NSGA2(4), budget=8) as search:
        with pytest.raises(of.InputError, match="out of order"):
            search.ask(2)
        assert len(search.ask()) == 4


@pytest.mark.parametrize("driver", ["auto", "bayesian", NSGA2(4), Grid(4)])
@pytest.mark.parametrize("sittings", [False, True])
def test_results_are_recorded_at_the_settings_that_were_run(driver, sittings, tmp_path):
    done = False
    while not done:
        with of.AskTell(RIG, driver, budget=16, batch_size=4, out=tmp_path) as search:
            while not search.done:
                designs = search.ask()
                search.tell(measured(designs.assign(x=0.97 * designs["x"] + 0.123)))
                if sittings:
                    break
            done = search.done
    assert_true_rows(result := of.load(tmp_path), 16)
    assert not result.evaluations.duplicated(["x", "y"]).any()
    assert "other settings" in result.summary()


@pytest.mark.parametrize("driver", ["auto", "sobol", NSGA2(4)])
def test_designs_that_were_never_asked_for_join_the_run(driver):
    with of.AskTell(RIG, driver, budget=10, batch_size=4) as search:
        search.tell(measured(pd.DataFrame({"x": [1.0, 2.0], "y": [5.0, 6.0]})))
        designs = search.ask()
        search.tell([{"x": 3, "y": 0, "f": 0}])
        assert search.ask().equals(designs)
        while not search.done:
            search.tell(measured(search.ask()))
    assert_true_rows(search.result(), 10)
    assert search.result().front[["x", "y"]].to_numpy().tolist() == [[3, 0]]
    assert "without being asked for: 3" in search.result().summary()


@pytest.mark.parametrize(("driver", "budget"), [("axiomatic", 30), ("local", 30), ("auto", 130)])
def test_steps_that_were_run_elsewhere_prove_no_optimum(driver, budget):
    with of.AskTell(RIG, driver, budget=budget) as search:
        while not search.done:
            designs = search.ask()
            search.tell(measured(designs.assign(x=0.97 * designs["x"] + 0.12345)))
    result = search.result()
    assert_true_rows(result, len(result.evaluations))
    assert "converged" not in result.summary()


def test_an_array_is_told_whole_or_by_element():
    truss = of.Problem("t", variables=[of.Real("a", 0, 1, size=2)], returns="f", minimize="f")
    with of.AskTell(truss, budget=8) as search:
        search.ask(1)
        search.tell({0: {"a": [0.25, 0.5], "f": 1}})
        search.tell([{"a[0]": 0.75, "a[1]": 1.0, "f": 2}])
    table = search.result().evaluations[["a[0]", "a[1]", "f"]]
    assert table.to_numpy().tolist() == [[0.25, 0.5, 1], [0.75, 1.0, 2]]


def test_a_lost_index_is_refused():
    with of.AskTell(RIG, "sobol", budget=12, batch_size=4) as search:
        search.tell(first := measured(search.ask()))
        second = measured(search.ask())
        for mixed_up in (
            second.reset_index(drop=True),
            second.reset_index(drop=True)[["f"]],
            second.set_axis(second.index[::-1]),
            second.set_axis(second.index[::-1])[["x", "f"]].round(3),
            second.set_axis(second.index[::-1])[["x", "f"]].round(1) + 0.03,
            first,
            first.set_axis(second.index),
            pd.concat([second, second]),
        ):
            with pytest.raises(of.InputError, match=r"index|has this design"):
                search.tell(mixed_up)
        with pytest.raises(of.InputError, match="not among the values"):
            search.tell(second.assign(x=11.0))
        assert len(search.result().evaluations) == 4


def test_rounded_settings_are_recorded_on_request():
    with of.AskTell(RIG, "sobol", budget=3) as search:
        search.tell(run := measured(search.ask().round(3)), exact=True)
    assert search.result().evaluations[["x", "y", "f"]].equals(run)


def test_a_grid_that_drops_rows_takes_only_close_settings():
    with of.AskTell(RIG, Grid(2, keep="front")) as search:
        designs = measured(search.ask())
        with pytest.raises(of.InputError, match="keep"):
            search.tell(designs.assign(x=0.9 * designs["x"] + 0.5))
        search.tell(designs.assign(x=designs["x"] + 0.00123))
    assert search.result().front[["x", "y"]].to_numpy().tolist() == [[0, 0]]


def test_a_run_that_nobody_asked_from_hands_out_its_whole_extension(tmp_path):
    bar = of.Problem("bar", variables=[of.Real("d", 1, 3)], outputs={"a": "d^2"}, minimize="a")
    earlier = of.optimize(bar, "sobol", budget=4)
    of.AskTell(bar, budget=0, reuse=earlier, out=tmp_path / "b").close()
    with of.AskTell(bar, budget=1, reuse=earlier, out=tmp_path / "b") as search:
        assert search.ask(3).index.tolist() == [4]
