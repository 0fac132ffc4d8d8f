import pytest

import optfw as of

HEADER = (
    "process,elongation,impact energy,min hardness,haz width (cm),stated strength ratio,"
    "needs clamping,leaves end holes,needs consumables\n"
)


@pytest.mark.parametrize(
    ("parameters", "front"),
    [
        ({}, ["fsw"]),
        ({"has_rigid_clamping": False}, ["mig"]),
        ({"allow_end_holes": False}, ["mig"]),
        ({"allow_end_holes": False, "required_elongation": 5}, []),
        ({"allow_end_holes": False, "allow_consumables": False}, []),
    ],
)
def test_two_evaluations_settle_the_choice(parameters, front):
    result = of.optimize(of.get_problem("fsw-plates", **parameters), "grid")
    assert (len(result.evaluations), result.front["process"].tolist()) == (2, front)


def test_derived_outputs_follow_the_parameters():
    problem = of.get_problem(
        "fsw-plates", fsw_joint_efficiency=0.9, mig_to_fsw_strength=2 / 3, plate_width=50
    )
    joints = problem.evaluate([{"process": "fsw"}, {"process": "mig"}])
    assert joints["joint_efficiency"].tolist() == pytest.approx([0.9, 0.6])
    assert joints["haz_fraction"].tolist() == [0.4, 1]
    assert joints["hardness_ratio"].tolist() == [0.8, 0.8]


def test_a_look_up_has_no_error_and_no_other_level():
    problem = of.get_problem("fsw-plates")
    assert set(of.analyze(problem, "fit")["fits"]["loo_error"]) == {"not available"}
    with pytest.raises(of.InputError, match="unknown option 'tig'"):
        problem.evaluate({"process": "tig"})


def test_analyses():
    problem = of.get_problem("fsw-plates", required_impact_energy=20, has_rigid_clamping=False)
    assert of.analyze(problem, "screening").text.splitlines() == [
        "fsw fails shop_conflicts by 1.",
        "mig fails impact_energy by 14 J.",
    ]
    comparison = of.analyze(problem, "comparison")["comparison"]
    assert comparison["impact_energy"].tolist() == pytest.approx([95.74, 90, 6], abs=0.01)
    bound = of.analyze(problem, "hardness-bound")["bound"]
    assert bound[bound.at_least_hb == 40]["to_mm"].tolist() == [20, 80]


def test_a_users_row_is_a_further_choice(tmp_path):
    path = tmp_path / "more.csv"
    path.write_text(HEADER + "laser,8,30,42,1,0.8,Yes,no,0\n")
    front = of.optimize(of.get_problem("fsw-plates", trials_file=path), "grid").front
    assert front[["process", "haz_width", "joint_efficiency"]].to_numpy().tolist() == [
        ["laser", 10, 0.8],
        ["fsw", 40, 1],
    ]
    path.write_text(HEADER + "laser,8,30,42,1,0.8,maybe,no,0\n")
    with pytest.raises(of.InputError, match="row 2, column 'needs_clamping': expected yes or no"):
        of.get_problem("fsw-plates", trials_file=path)
