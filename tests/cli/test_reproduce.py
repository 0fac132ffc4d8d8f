from pathlib import Path

PAPER = """
import optfw as of

def checks():
    yield of.Check("mass", 1, 1)
    yield of.Check("length", 2, 2, kind="input", note="given")
    yield of.Check("stress", 3, 4, kind="assumed", expected=4, note="a guessed shape")
    yield of.Check("volume", None, {volume}, kind="derived", expected=5, note="by hand")

problem = of.Problem(
    "p", variables=[of.Real("x", 0, 1)], minimize="x", paper=of.Paper("A paper", checks=checks)
)
"""


def test_it_opens_with_the_printed_figures_and_shows_derived_rows_on_request(optfw):
    Path("sound.py").write_text(PAPER.format(volume=5))
    out = optfw("reproduce", "sound.py").out
    assert out.startswith("p: 3 printed figures: 1 match, 1 assumed, 1 input\n")
    assert "volume" not in out and "--derived" in out
    assert "volume" in optfw("reproduce", "sound.py", "--derived").out
    assert "volume" in optfw("reproduce", "sound.py", "--format", "csv").out


def test_a_derived_mismatch_is_never_hidden(optfw):
    Path("broken.py").write_text(PAPER.format(volume=6))
    done = optfw("reproduce", "broken.py")
    assert done.code == 1 and "MISMATCH" in done.out.splitlines()[0] and "volume" in done.out
