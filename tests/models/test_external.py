import re
import shutil
import sys
from pathlib import Path

import psutil
import pytest
from scipy.integrate import quad

import optfw as of
from optfw.models.external.reading import Reading
from optfw.models.external.template import Template

N = [of.Integer("n", 1, 3)]


def shell_problem(tmp_path, script, **options):
    (tmp_path / "solve.sh").write_text(script)
    options = {"read": {"f": {"regex": r"f = (\S+)"}}, **options}
    model = of.Command(["sh", "solve.sh", "{{n}}"], folder=tmp_path, work_folder="work", **options)
    return of.Problem("p", model, variables=N, minimize="f")


def test_templates_fill_in_values_formats_and_formulas():
    text = "{{h}} {{ h:8.2f }} {{h/2:.1E}} {{ h:.2D }} {{n}} {{ 2*n:03d }} {{part}} {kept} $x"
    filled = Template(text).fill({"h": 12.5, "n": 3, "part": "{{n}}"})
    assert filled == "12.5    12.50 6.2E+00 1.25D+01 3 006 {{n}} {kept} $x"


@pytest.mark.parametrize(
    ("content", "spec", "value"),
    [
        ('{"f": 1.5}', {}, 1.5),
        ('starting\n{"a": {"b": [1, -7]}}\n', {"key": "a.b.1"}, -7),
        ("max = 1.0D+03\r\nmax = 2.5-101\r\n", {"regex": r"max = (\S+)$"}, 2.5e-101),
        ("s 1.0D+03\ns -2d3\n", {"regex": r"s (\S+)", "take": "maxabs"}, 2000),
        ("t,F\n0,1.250\n1,4\n", {"file": "r.csv", "take": "first"}, 1.25),
        ("t;load\n0;1,5\n1;2.0D+00\n", {"file": "r.csv", "column": "load", "take": "sum"}, 3.5),
    ],
)
def test_outputs_are_read_from_json_text_and_tables(tmp_path, content, spec, value):
    (tmp_path / spec.get("file", "stdout")).write_bytes(content.encode())
    assert Reading("f", spec).read(tmp_path) == value


def test_a_failure_keeps_its_folder_and_the_end_of_stderr(tmp_path):
    script = "[ $1 = 2 ] && { seq 9999 >&2; echo 'bad mesh' >&2; exit 4; }; echo f = $1"
    table = of.optimize(shell_problem(tmp_path, script), "grid").evaluations
    assert table["f"].dropna().tolist() == [1, 3]
    error = table["error"][1]
    assert error.startswith("sh exited with code 4") and "bad mesh" in error and len(error) < 1200
    kept = Path(re.search(r"files kept in (.*)\)", error)[1])
    assert list((tmp_path / "work").iterdir()) == [kept] and (kept / "solve.sh").exists()


def test_a_timeout_kills_the_whole_tree(tmp_path):
    child = f"sleep 600 & echo $! >> {tmp_path}/pids"
    script = f"(setsid {child}); {child}; wait"
    row = shell_problem(tmp_path, script, timeout="1 s").evaluate({"n": 1})
    assert "sh timed out after 1 s" in row["error"]
    for pid in map(int, (tmp_path / "pids").read_text().split()):
        assert not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE


@pytest.mark.parametrize(("retries", "status"), [(1, "failed"), (5, "ok")])
def test_retries_are_bounded(tmp_path, retries, status):
    script = f"echo >> {tmp_path}/tries; [ $(wc -l < {tmp_path}/tries) = 3 ] && echo f = 1"
    assert shell_problem(tmp_path, script, retries=retries).evaluate({"n": 1})["status"] == status
    assert len((tmp_path / "tries").read_text()) == min(retries + 1, 3)


def test_a_value_reaches_the_program_as_one_argument(tmp_path):
    text = f"a b; touch {tmp_path}/made $(echo x)"
    code = "import sys; print(len(sys.argv[1]))"
    model = of.Command([sys.executable, "-c", code, "{{part}}"], read={"f": {"regex": r"(\d+)"}})
    problem = of.Problem("p", model, variables=[of.Choice("part", [text])], minimize="f")
    assert problem.evaluate()["f"] == len(text) and not (tmp_path / "made").exists()


@pytest.mark.parametrize(
    ("command", "options", "message"),
    [
        (["no-such-solver", "{{n}}"], {}, "'no-such-solver' was not found"),
        ("echo {{n}}", {}, "must be a list"),
        (["echo", "{{nn}}"], {}, "did you mean 'n'"),
        (["echo"], {}, "takes variable 'n'"),
        (["echo", "{{n:q}}"], {}, "not a number format"),
        (["echo", "{{n}}"], {"templates": ["absent.inp"]}, "cannot read"),
        (["echo", "{{n}}"], {"read": {"f": "../out.json"}}, "inside the working folder"),
        (["echo", "{{n}}"], {"read": {"f": {"regex": "f"}}}, "one group"),
        (["echo", "{{n}}"], {"read": {"ff": "stdout"}}, "did you mean 'ff'"),
    ],
)
def test_a_wrong_command_fails_before_the_first_evaluation(tmp_path, command, options, message):
    with pytest.raises(of.InputError, match=message):
        model = of.Command(command, **{"read": {"f": "stdout"}, **options})
        of.optimize(of.Problem("p", model, variables=N, minimize="f"), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_changed_script_or_template_is_another_run(tmp_path):
    def run(script, template):
        (tmp_path / "job.inp").write_text(template)
        of.optimize(
            shell_problem(tmp_path, script, templates=["job.inp"]), "grid", out=tmp_path / "o"
        )

    run("cat job.inp", "f = {{n}}")
    with pytest.raises(of.InputError, match=r"'template job\.inp' changed"):
        run("cat job.inp", "f = {{2 * n}}")
    with pytest.raises(of.InputError, match=r"'file solve\.sh' changed"):
        run("head job.inp", "f = {{n}}")


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX (ccx) is not installed")
@pytest.mark.parametrize(("root", "tip"), [(40, 40), (50, 30)])
def test_the_calculix_bracket_agrees_with_beam_theory(repository, root, tip):
    problem = of.load_study(repository / "studies/bracket.toml").problem
    row = problem.evaluate({"root_height": root, "tip_height": tip, "thickness": 8})

    def compliance(x):  # bending and shear, by the unit-load method
        height = root + (tip - root) * x / 400
        return 12 * (400 - x) ** 2 / (210e3 * 8 * height**3) + 1.2 * 2.6 / (210e3 * 8 * height)

    assert row["deflection"] == pytest.approx(800 * quad(compliance, 0, 400)[0], rel=0.01)
    assert row["stress"] == pytest.approx(6 * 800 * 400 / (8 * root**2), rel=0.03)


def test_habits_of_the_shell_are_refused_with_the_remedy(tmp_path):
    (tmp_path / "solve.sh").write_text("")
    with pytest.raises(of.InputError, match=r'not on the PATH.*"\./solve\.sh"'):
        of.Command(["solve.sh"], read={"f": "out.json"}, folder=tmp_path).prepare()
    with pytest.raises(of.InputError, match="'<' would be a plain argument"):
        of.Command(["solver", "<", "job.inp"], read={"f": "out.json"})
