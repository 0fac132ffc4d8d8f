import pytest

import optfw as of
from optfw.storage.description import describe
from optfw.study.starter import starter_text

CHANGED_SPRING = """# Ø 15.24 mm hole, 20 °C
problem = "spring"
minimize = ["cost", "shear_stress"]

[parameters]
load = "14 lbf"

[variables]
wire_diameter = { values = [1.4, 1.6, 1.8, 2.0] }
coil_diameter = { low = 8, high = "1.4 cm" }
active_coils = 11

[outputs]
cost = "0.004 * mass + 0.01 * active_coils"

[constraints]
light = "mass <= 12"
surge_frequency = false

[search]
driver = "nsga2"
budget = 300
seed = 1
options = { population = 80 }
"""
FORMULAS = 'minimize = "f"\noutputs.f = "x"\n'


@pytest.fixture
def study(tmp_path):
    def load(content, **parameters):
        path = tmp_path / "study.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return of.load_study(path, **parameters)

    return load


def test_a_study_changes_any_part_of_a_registered_problem(study):
    result = study(CHANGED_SPRING).run()
    table = result.evaluations
    assert result.problem.parameters["load"] == pytest.approx(62.2751)
    assert set(table["wire_diameter"]) == {1.4, 1.6, 1.8, 2.0} and set(table["active_coils"]) == {
        11
    }
    assert table["coil_diameter"].between(8, 14).all() and len(table) == 300
    assert table["cost"].tolist() == pytest.approx(0.004 * table["mass"] + 0.11)
    assert "margin.light" in table and "margin.surge_frequency" not in table
    assert result.record["driver"] == {"name": "nsga2", "options": {"population": 80}}
    assert result.baselines.loc["paper", "active_coils"] == 9


@pytest.mark.parametrize(
    "saved",
    [
        CHANGED_SPRING.encode("utf-8-sig"),
        CHANGED_SPRING.replace("\n", "\r\n").encode("utf-16"),
        CHANGED_SPRING.encode("utf-16-be"),
        CHANGED_SPRING.replace("\n", "\r").encode("cp1252"),
        CHANGED_SPRING.replace("[search]", "[Search]").replace('"spring"', '"Spring"').encode(),
    ],
    ids=["bom", "utf-16", "utf-16 unmarked", "code page", "letter case"],
)
def test_a_study_reads_the_same_however_it_was_saved(study, saved):
    clean, other = study(CHANGED_SPRING), study(saved)
    assert describe(other.problem) == describe(clean.problem) and other.search == clean.search


def test_formulas_alone_equal_the_python_model(study, cantilever):
    ours = study(starter_text("beam")).problem.evaluate()
    assert {name: ours[name] for name in cantilever.evaluate()} == pytest.approx(
        cantilever.evaluate()
    )


@pytest.mark.parametrize("name", of.list_problems())
def test_the_starter_of_each_problem_is_that_problem_with_every_line_uncommented(study, name):
    head, _, rest = starter_text(name).partition("problem =")
    problem = study(head + "problem =" + rest.replace("\n# ", "\n")).problem
    registered = of.get_problem(name)
    assert (problem.variables, problem.constraints) == (
        registered.variables,
        registered.constraints,
    )


def test_a_python_file_is_found_beside_the_study(study, tmp_path):
    (tmp_path / "beam.py").write_text(
        "import optfw as of\ndef model(x, k=1):\n    return {'f': k * x}\n"
        "problem = of.Problem('b', model, variables=[of.Real('x', 1, 2)], minimize='f',"
        " parameters={'k': 2.0})"
    )
    assert study('problem = "beam.py:problem"\nparameters.k = 4').problem.evaluate()["f"] == 6
    by_function = 'minimize = "f"\nmodel.function = "beam.py:model"\nvariables.x = [5]'
    assert study(by_function).problem.evaluate()["f"] == 5
    (tmp_path / "beam.py").write_text("x = 1\nraise KeyError('oops')")
    with pytest.raises(of.InputError, match=r"(?s)beam\.py does not run.*line 2.*KeyError"):
        study('problem = "beam.py"')


@pytest.mark.parametrize(
    ("entry", "variable"),
    [
        ("{ low = 0, high = 6 }", of.Real("x", 0, 6)),
        ('{ low = 0, high = 6, type = "integer" }', of.Integer("x", 0, 6)),
        ('{ low = "1 mm", high = "1 m", log = true }', of.Real("x", 1, 1000, unit="mm", log=True)),
        ("{ low = 0.1, high = 0.3, step = 0.1 }", of.Discrete("x", [0.1, 0.2, 0.3])),
        ('{ values = [1, "1 in"], unit = "mm" }', of.Discrete("x", [1, 25.4], unit="mm")),
        ('{ values = [3, 1], type = "choice" }', of.Choice("x", [3, 1])),
    ],
)
def test_each_way_to_write_a_variable(study, entry, variable):
    assert study(f"{FORMULAS}variables.x = {entry}").problem.variables == (variable,)


def test_a_parameter_can_become_a_variable_and_an_integer_stays_one(study):
    text = 'problem = "spring"\n[variables]\nfree_length = [40, 50]\nactive_coils = { high = 12 }'
    problem = study(text).problem
    assert of.Integer("active_coils", 5, 12) in problem.variables
    assert problem.evaluate()["pitch"] == of.get_problem("spring").evaluate()["pitch"]


def test_initial_designs_come_from_a_table(study, tmp_path):
    (tmp_path / "tried.csv").write_text("X (cm);remark\n0,5;good\n0,7;\n")
    text = (
        FORMULAS + 'variables.x = { low = 0, high = 10, unit = "mm" }\nsearch.initial = "tried.csv"'
    )
    assert study(text).run(driver="sobol", budget=3).evaluations["x"].tolist()[:2] == [5, 7]


def test_keywords_override_parameters(study):
    assert study(starter_text("beam"), load="2 kN").problem.evaluate()["stress"] == 120


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('minimise = ["mass"]', "unknown key 'minimise'; did you mean 'minimize'"),
        ('minimize = ["mas"]', "unknown objective 'mas'; did you mean 'mass'"),
        ("minimize = 3", "minimize: expected a valid list, not 3"),
        ("search.budgit = 5", "search: unknown key 'budgit'; did you mean 'budget'"),
        ('search.budget = "many"', "search.budget: expected a valid integer"),
        ("search.budget = -5", "search: budget must be"),
        ('search = { driver = "nsga2", options.pop = 5 }', "option of driver nsga2 'pop'"),
        ("parameters.lod = 5", "parameters: unknown parameter 'lod'; did you mean 'load'"),
        ('parameters.load = "5 kg"', "parameter 'load': cannot convert kg to N"),
        ("parameters.active_coils = 5", "fix it under .variables."),
        ("variables.wire_diamter = 2", "did you mean 'wire_diameter'"),
        ("variables.wire_diameter = { low = 3, high = 1 }", "variables.wire_diameter: .*swapped"),
        ("variables.wire_diameter = { min = 1 }", "variables.wire_diameter: unknown key 'min'"),
        ('variables.wire_diameter = { low = 1, unit = "in" }', "takes it in mm"),
        ("variables.active_coils = 9.5", "whole numbers"),
        ("constraints.surge = false", "unknown constraint 'surge'"),
        ('constraints.c = "mas <= 1"', "constraint 'c': unknown name 'mas'; did you mean 'mass'"),
        ('outputs.mass = "1"', "'mass' names more than one"),
        ('units.mass = "kg"', "the model has it in g"),
        ('model.table = "t.csv"', "not both"),
        ("parameters.load = 14 lbf", "line 2.*need quotes"),
        ("parameters.load = 62,3", "decimals with a point"),
        ("name = “x”", "straight quotes"),
        ("parameters.load = " + "[" * 50 + "]" * 50, "nest 20 deep"),
        ("parameters.load = " + "[" * 5000, "nested too deeply"),
        ("#" * 1_000_001, "1,000,000 bytes"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_names_the_file_the_key_and_the_cause(study, text, message):
    with pytest.raises(of.InputError, match=rf"study\.toml: .*{message}"):
        study(f'problem = "spring"\n{text}')


def test_a_table_study_joins_files_converts_units_and_labels_its_formulas(study, tmp_path):
    (tmp_path / "a.csv").write_text("speed,wear (mm)\n1,1\n2,2\n3,3\n")
    (tmp_path / "b.csv").write_text("speed,wear (cm)\n4,0.4\n5,0.5\n")
    text = (
        'minimize = "wear"\nunits.wear = "µm"\n[model]\ntable = ["a.csv", "b.csv"]\nfit = "linear"'
    )
    problem = study(text).problem
    assert problem.evaluate({"speed": 4.5})["wear"] == pytest.approx(4500)
    assert "cost" in problem.replace(outputs={"cost": "2 * wear"}).predicted


@pytest.mark.parametrize("table", ["parameters", "constraints", "baselines.today"])
def test_an_objective_that_fell_into_the_last_table_is_refused(study, table):
    with pytest.raises(of.InputError, match=rf"maximize is written under \[{table}\]"):
        study(f'{FORMULAS}variables.x = [1, 2, 3]\n[{table}]\nmaximize = ["x"]')


@pytest.mark.parametrize(
    ("lines", "note"),
    [
        ("variables.x = [5, 30]", "only the two values 5 and 30"),
        ("variables.x = { values = [5, 30] }", None),
        ('variables.x = 1\nparameters.p = "16 bar"', "as written: p in bar"),
        ('variables.x = 1\nparameters.p = "16 bar"\nunits.p = "MPa"', None),
    ],
)
def test_what_is_often_meant_otherwise_is_noted(study, lines, note):
    notes = study(FORMULAS + lines).problem.notes
    assert [note in text for text in notes] == ([True] if note else [])


def test_an_unknown_argument_of_run_gets_the_nearest_one(repository):
    with pytest.raises(of.InputError, match="'budgt'; did you mean 'budget'"):
        of.load_study(repository / "studies" / "spring.toml").run(budgt=5)
