import math

import pytest

import optfw as of
from optfw.problem.units import AmbiguousUnitError, conversion_notes, to_unit
from optfw.tables.units import converted

TURN = 2 * math.pi


@pytest.mark.parametrize(
    ("given", "wanted", "factor"),
    [
        ("N*m/rad", "N*m", 1),
        ("N*m*s", "N*m*s/rad", 1),
        ("V*s/rad", "N*m/A", 1),
        ("rad/s^2", "1/s^2", 1),
        ("N*m/deg", "N*m", 360 / TURN),
        ("N*m*rpm", "W", TURN / 60),
        ("N*m*rev/min", "W", TURN / 60),
        ("V/(rev/min)", "N*m/A", 60 / TURN),
        ("rev", "rad", TURN),
        ("Hz", "rad/s", TURN),
        ("1/min", "rpm", 1),
        ("deg/s", "Hz", 1 / 360),
        ("kHz/s", "rpm/s", 60_000),
        ("mm/rev", "mm", 1),
        ("mm/rev", "mm/rad", 1 / TURN),
        ("cycles", "count", 1),
    ],
)
def test_a_radian_is_one_unless_turns_are_counted(given, wanted, factor):
    assert to_unit(f"3 {given}", wanted) == pytest.approx(3 * factor)
    assert to_unit(f"3 {wanted}", given) == pytest.approx(3 / factor)
    assert converted(3.0, given, wanted) == pytest.approx(3 * factor)


def test_an_ambiguous_unit_in_a_table_keeps_its_advice():
    with pytest.raises(AmbiguousUnitError, match="short_ton"):
        converted(1.0, "ton", "kg")
    with pytest.raises(of.InputError, match="cannot convert"):
        converted(1.0, "ambiguous", "kg")


def test_a_temperature_says_what_it_was_taken_as():
    with pytest.warns(UserWarning, match=r"293\.15 K.*difference.*'20 K'"):
        assert to_unit("20 degC", "K") == 293.15
    with conversion_notes() as notes:
        assert to_unit("20 delta_degC", "K") == 20
        assert to_unit("212 °F", "°C") == pytest.approx(100)
        assert to_unit("9 delta_degF", "°C", difference=True) == pytest.approx(5)
        assert converted(20.0, "°C", "K") == 293.15
        assert not notes
        assert to_unit("2 degC", "K", difference=True) == 2
    assert "difference, 2 K" in notes[0]


def test_a_table_says_what_its_temperatures_were_taken_as(tmp_path):
    (tmp_path / "t.csv").write_text("rise (degC),gap (mm)\n20,1\n")
    table = of.read_table(tmp_path / "t.csv", {"rise": "K", "gap": "m"})
    (note,) = table.attrs["notes"]
    assert table["rise"][0] == 293.15 and "'rise'" in note and "273.15 K" in note
