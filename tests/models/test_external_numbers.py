import math
import os
import shutil
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optfw as of
from optfw.models.external import launcher
from optfw.models.external.reading import Reading
from optfw.models.external.template import Template

DIGITS = r"s = ([-+\d.E]+)"
FLOATS = st.floats(-1e300, 1e300)


def fill(spec, value):
    return Template("{{ x" + spec + " }}").fill({"x": value})


def read(folder, content, **spec):
    (folder / spec.get("file", "stdout")).write_text(content, encoding="utf-8")
    return Reading("s", spec).read(folder)


@settings(derandomize=True, deadline=None)
@given(FLOATS)
def test_a_bare_field_fits_twenty_characters(value):
    text = fill("", value)
    assert len(text) <= 20 and math.isclose(float(text), value, rel_tol=1e-12)
    assert text == repr(value) or len(repr(value)) > 20


@settings(derandomize=True, deadline=None)
@given(FLOATS, st.integers(1, 16), st.sampled_from(["", ".3f", ".4E", ".6g"]))
def test_a_value_has_exactly_its_width_or_fails(value, width, form):
    try:
        text = fill(f":{width}{form}", value)
    except of.ModelError:
        assert width < 12
    else:
        assert len(text) == width
        assert math.isclose(float(text), float(format(value, form)), rel_tol=1e-3)


@pytest.mark.parametrize(
    ("spec", "value", "text"),
    [
        (":8.3f", -1250.126, "-1250.13"),
        (":8.3f", 2100000.0, "2100000."),
        (":8.3f", 2.1e11, "2.100e11"),
        (":8.3D", 7.85e-9, "7.850D-9"),
        (":8", 1 / 3, "0.333333"),
        ("", "a name of more than twenty letters", "a name of more than twenty letters"),
    ],
)
def test_a_wide_number_is_shortened_and_keeps_its_point(spec, value, text):
    assert fill(spec, value) == text


@pytest.mark.parametrize(
    ("spec", "value"),
    [(":3d", 1000), (":3", 1000), (":4s", "steel"), (":5.1f", 123456.7), ("/0", 1), ("", math.nan)],
)
def test_a_value_that_cannot_be_written_fails_the_design(spec, value):
    with pytest.raises(of.ModelError, match=r"width|for this design"):
        fill(spec, value)


@pytest.mark.parametrize(
    "word",
    ["NaN", "-nan", "-nan(ind)", "1.#QNAN", "-1.#IND00", "1.#INF", "-Infinity", "inf", "*****"],
)
@pytest.mark.parametrize("take", ["first", "last", "min"])
def test_a_number_that_is_not_finite_fails_however_it_is_read(tmp_path, word, take):
    for content, spec in [
        (f"s = 1.5\ns = {word}\n", {"regex": r"s = (\S+)"}),
        (f"s = 1.5\ns = {word}\n", {"regex": DIGITS}),
        (f"s = 1.50000E+00\ns = {word.replace('*', '**'):>11}\n", {"regex": DIGITS}),
        (f"1 2.5 1.5\n2 {word} {word}\n", {"regex": r"^\d+ [\d.]+ (\d+\.\d+)$"}),
        (f"t,s\n1,1.5\n2,{word}\n", {"file": "h.csv"}),
        (f"s\n1.5\n{word}\n2\n", {"file": "h.csv"}),
        (f'{{"s": [1.5, "{word}"]}}', {}),
    ]:
        with pytest.raises(of.ModelError, match="not a finite number"):
            read(tmp_path, content, take=take, **spec)


@pytest.mark.parametrize(
    ("content", "spec", "value"),
    [
        ("s = 1.0D+03\n", {"regex": DIGITS}, 1000),
        ("s = 1.0-100\n", {"regex": r"s = ([\d.]+)"}, 1e-100),
        ("s = 12.5e2\n", {"regex": r"s = (\d+)"}, 1250),
        ("s = -1.5e-03 MPa\n", {"regex": r"([\d.]+) MPa"}, -1.5e-3),
        ("s = 12.5\n", {"regex": r"s = (\d+)\.\d"}, 12),
        ("s   1.000-200.000\n", {"regex": r"s(.{8})"}, 1),
        ("s = NaN\ns = 2\n", {"regex": DIGITS}, 2),
        ("*** info ***\ns = 2\nother = NaN\n", {"regex": DIGITS}, 2),
        ("2.5\n" + "*" * 60 + "\n***** end *****\n", {"regex": r"^([\d.]+)"}, 2.5),
        ("t;s\n1;1,250\n", {"file": "h.csv"}, 1.25),
        ("t,s,u\n1,3 mm,NaN\n", {"file": "h.csv"}, 3),
        ("t,s\n1,3\n2,\n3,4\n4,\n", {"file": "h.csv", "take": "sum"}, 7),
        ("t,s\n1,3\n2,\n", {"file": "h.csv"}, 3),
        ("t,s\n1,3\n2,4\nTotal,7\n", {"file": "h.csv"}, 4),
    ],
)
def test_a_number_is_read_whole_whatever_stands_around_it(tmp_path, content, spec, value):
    assert read(tmp_path, content, **spec) == value


@pytest.mark.parametrize(
    ("content", "spec", "message"),
    [
        ("s = 1.250E+03\ns = 1.26", {"regex": DIGITS}, "cut short"),
        ("t,s\n1,1.250E+03\n2,1.260E+0", {"file": "h.csv"}, "cut short"),
        ("t,s\n1,10\n2,20\n3,\n", {"file": "h.csv"}, "from row 4"),
        ('{"s": [1, null, 2]}', {}, "null"),
        ('{"s": 1e999}', {}, "finite"),
    ],
)
def test_a_history_that_breaks_off_fails(tmp_path, content, spec, message):
    with pytest.raises(of.ModelError, match=message):
        read(tmp_path, content, **spec)


def test_an_old_result_among_the_inputs_is_not_read(tmp_path):
    (tmp_path / "out.json").write_text('{"s": 1}')
    options = {"files": ["out.json"], "read": {"s": "./out.json"}, "work_folder": "work"}
    with pytest.raises(of.ModelError, match="did not write"):
        of.Command(["true"], folder=tmp_path, **options)()
    rewrite = ["sh", "-c", """echo '{"s": 1}' > out.json"""]
    assert of.Command(rewrite, folder=tmp_path, **options)() == {"s": 1}


def test_a_launcher_starts_by_the_path_that_was_found(tmp_path, monkeypatch):
    (tmp_path / "solver.bat").write_text("#!/bin/sh\necho s = $1\n")
    (tmp_path / "solver.bat").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    which = shutil.which
    monkeypatch.setattr(shutil, "which", lambda name: which(name + ".bat"))
    assert of.Command(["solver", "{{x}}"], read={"s": {"regex": DIGITS}})(x=2) == {"s": 2}


def test_text_stays_text_on_the_line_of_a_batch_file(monkeypatch):
    monkeypatch.setattr(launcher, "find_program", lambda name: r"C:\My Tools\run.BAT")
    monkeypatch.setenv("COMSPEC", "cmd.exe")
    monkeypatch.setattr(sys, "platform", "win32")
    line = launcher.command_line("run", ["-1.5", "R&D", "", "a b\\"])
    assert line == r'"cmd.exe" /d /v:off /s /c ""C:\My Tools\run.BAT" -1.5 "R&D" "" "a b\\""'
    for text in ('2" pipe', "%PATH%", "a\nb"):
        with pytest.raises(of.ModelError, match="batch file"):
            launcher.command_line("run", [text])


def test_a_format_that_would_always_write_zero_is_refused():
    def problem(field):
        return of.Problem(
            "echo",
            of.Command(["echo", "m = {{ t }}", field], read={"m": "m = (.+)"}),
            variables=[of.Real("t", 0, 4e-4)],
            parameters={"rho": 7.8e-9, "shift": 0.0},
            minimize="m",
        )

    for field in ("{{ rho:.3f }}", "{{ t:8.3f }}"):
        with pytest.raises(of.InputError, match="as 0"):
            problem(field)
    for field in ("{{ rho:.3E }}", "{{ t:.6f }}", "{{ shift:.3f }}"):
        assert problem(field).returns == ("m",)
    more = of.Command(["echo", "{{ t }}"], read={"m": "(.+)", "k": "(.+)"})
    assert problem("").replace(model=more, minimize="k").returns == ("m", "k")
