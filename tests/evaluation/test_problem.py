import numpy as np
import pandas as pd
import pytest

import optfw as of

X = [of.Real("x", 0, 1)]


def test_one_design_gives_outputs_margins_and_a_verdict(cantilever):
    assert cantilever.evaluate("today") == pytest.approx(
        {
            **{"width": 20, "height": 50, "material": "steel"},
            **{"mass": 3.925, "deflection": 20 / 21, "stress": 60},
            **{"margin.strength": 100, "margin.shape": 50},
            **{"violation": 0, "feasible": True, "status": "ok", "error": ""},
        }
    )


def test_a_frame_gives_a_frame_with_its_index(cantilever):
    designs = pd.DataFrame({"width": [10, 20], "height": [60, 50], "material": "steel"}, [7, 3])
    table = cantilever.evaluate(designs)
    assert table["feasible"].to_dict() == {7: False, 3: True}
    assert table["stress"].tolist() == pytest.approx([250 / 3, 60])
    assert cantilever.evaluate(table).equals(table)
    assert cantilever.evaluate(table.loc[3])["mass"] == pytest.approx(3.925)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"minimize": []}, "no objective"),
        ({"maximize": "mass"}, "listed twice"),
        ({"minimize": "material"}, "numeric variable"),
        ({"parameters": {"load": 1, "lenght": 2}}, "did you mean 'lenght'"),
        ({"parameters": {"load": 1, "length": 2, "width": 3}}, "more than one"),
        ({"constraints": ["stress <= 1"]}, "dict with names"),
        ({"constraints": {"c": "stress"}}, "constraint 'c': .* not a comparison"),
        ({"outputs": {"a": "b", "b": "a"}}, "depend on each other"),
        ({"outputs": {"a": "1 if material == 'stel' else 2"}}, "did you mean 'steel'"),
        ({"outputs": {"a": "{'steel': 1}[material]"}}, "no entry for material = 'aluminium'"),
        ({"baselines": {"b": {"width": 10}}}, "baseline 'b': no value is given for height"),
        ({"returns": ["mas", "deflection", "stress"], "units": {}}, "did you mean 'mas'"),
        ({"constraints": {"c": "material == 'steel'"}}, "constraint 'c': .* on an option"),
        ({"constraints": {"c": "mass <= 1 or stress <= 2"}}, r"min\(a - 1, b - 2\)"),
        ({"outputs": {"a": "2 * material"}}, "output 'a': .* material is not a number"),
        ({"parameters": {"load": [[1, 2]], "length": 1}, "outputs": {"a": "load"}}, "flat list"),
        ({"robust": True}, "needs tolerances"),
        ({"minimise": "mass"}, "did you mean 'minimize'"),
    ],
)
def test_a_wrong_declaration_is_refused(cantilever, changes, message):
    with pytest.raises(of.InputError, match=message):
        cantilever.replace(**changes)


def test_a_misspelt_input_is_not_swallowed_by_a_default():
    with pytest.raises(of.InputError, match="does not take 'lenght'; did you mean 'length'"):
        of.Problem("p", lambda x, length=1: {}, variables=X, parameters={"lenght": 2}, minimize="f")


def test_wrong_designs_and_parameters_are_refused(cantilever):
    with pytest.raises(of.InputError, match="did you mean 'height'"):
        cantilever.evaluate({"width": 10, "hieght": 30, "material": "steel"})
    with pytest.raises(of.InputError, match="did you mean 'load'"):
        of.get_problem("spring", lod=1)
    with pytest.raises(of.InputError, match="did you mean 'spring'"):
        of.get_problem("sprung")
    with pytest.raises(AttributeError, match="read-only"):
        cantilever.minimize = ["stress"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: of.optimize("beam.toml"), r"load_study\('beam.toml'\)"),
        (lambda: of.analyze(of.optimize("spring", "sobol", budget=1), "sweep"), r"its \.problem"),
        (lambda: of.optimize("spring", "NSGA-II"), "did you mean 'nsga2'"),
    ],
)
def test_a_near_miss_for_a_problem_or_driver_is_pointed_right(call, message):
    with pytest.raises(of.InputError, match=message):
        call()


def test_overriding_a_parameter_leaves_the_registered_problem_alone():
    doubled = of.get_problem("spring", load="124.6 N").evaluate()["deflection"]
    assert doubled == pytest.approx(2 * of.get_problem("spring").evaluate()["deflection"])


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (None, "must return a dict"),
        ({"f": "12.5"}, "output 'f' must be a number, not '12.5'"),
        ({"f": 1j}, "must be a number"),
        ({"f": None}, "objective 'f' is NaN"),
        ({"f": np.inf}, "objective 'f' is infinite"),
        ({"f": 1, "status": "fine"}, "cannot be named 'status'"),
        ({"f": 1, "x": 5}, "name of a variable"),
        ({"g": 1}, "returned no output 'f'"),
    ],
)
def test_an_unusable_result_fails_the_design_and_says_why(returned, message):
    row = of.Problem("p", lambda x: returned, variables=X, minimize="f").evaluate({"x": 0.5})
    assert (row["status"], row["feasible"]) == ("failed", False)
    assert message in row["error"]


def test_one_bad_row_of_a_vectorized_batch_fails_alone():
    def model(x):
        if (x == 0.25).any():
            raise np.linalg.LinAlgError("singular")
        return {"f": np.log(x), "count": np.ones(len(x), int), "constant": 2}

    problem = of.Problem("p", model, variables=X, minimize="f", vectorized=True)
    table = problem.evaluate(pd.DataFrame({"x": [0.1, 0.25, 0.5, 0, 1]}))
    assert table["error"].tolist() == [
        *["", "LinAlgError: singular", ""],
        *["objective 'f' is infinite", ""],
    ]
    assert table["f"][4] == 0 and table["constant"][0] == 2


def test_a_vectorized_model_that_mixes_its_designs_is_refused():
    def problem(model):
        return of.Problem("p", model, variables=X, minimize="f", vectorized=True)

    designs = pd.DataFrame({"x": [0.9, 0.2, 0.5]})
    with pytest.raises(of.InputError, match="one 'f' for a whole batch"):
        problem(lambda x: {"f": np.max([x, 1 - x])}).evaluate(designs)
    sizes = []
    constant = problem(lambda x: sizes.append(len(x)) or {"f": 2.0})
    assert [constant.evaluate(designs)["f"].tolist() for _ in range(2)] == [[2, 2, 2]] * 2
    assert sizes == [3, 1, 1, 3]


def test_a_design_that_breaks_a_constraint_and_leaves_the_rest_undefined_is_infeasible():
    problem = of.Problem(
        "linkage",
        lambda x: {"closure": x - 0.5} if x < 0.5 else {"closure": x - 0.5, "f": x},
        variables=X,
        minimize="f",
        constraints={"closes": "closure >= 0", "small": "f <= 1"},
    )
    row = problem.evaluate({"x": 0.2})
    assert (row["status"], row["feasible"]) == ("ok", False)
    assert 0 < row["violation"] < problem.evaluate({"x": 0.1})["violation"]


def test_curves_stay_out_of_tables_and_text_stays_in():
    model = lambda x: {"f": x, "curve": np.arange(3), "mode": "bending"}  # noqa: E731
    problem = of.Problem("p", model, variables=X, minimize="f")
    assert problem.evaluate({"x": 0})["curve"].tolist() == [0, 1, 2]
    table = of.optimize(problem, "sobol", budget=4).evaluations
    assert "curve" not in table and set(table["mode"]) == {"bending"}


def test_a_check_never_calls_an_erratum_a_match():
    erratum = {"kind": "erratum", "expected": 8.6, "note": "a unit slip"}
    assert of.Check("mass", 22.2, 8.6, 0.1, **erratum).verdict == "erratum"
    assert of.Check("mass", 22.2, 22.2, 0.1, **erratum).verdict == "MISMATCH"
    assert of.Check("stress", 100, 100.9, 0.01, relative=True).verdict == "match"
    assert of.Check("stress", 100, np.nan, 1).verdict == "MISMATCH"
    with pytest.raises(of.InputError, match="printed figure alone"):
        of.Check("mass", 22.2, 8.6, expected=8.6)
