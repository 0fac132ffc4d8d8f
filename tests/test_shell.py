import subprocess
import sys
from pathlib import Path

import pytest

from optfw.shell import command_line


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
def test_a_posix_shell_gets_each_word_back():
    words = ["a b", "", "it's", '"', "$HOME", "`id`", "a\\b", "*", "~", "#", "σ;&|", "x=[1,2]", "!"]
    line = command_line("printf", "%s\\n", *words)
    assert subprocess.check_output(["sh", "-c", line]).decode().splitlines() == words


def test_windows_gets_double_quotes(monkeypatch):
    with monkeypatch.context() as patch:
        words = [r"C:\runs\a", Path("my beam"), "a&b", "C:\\my runs\\", 'a="b"', "", 5]
        patch.setattr(sys, "platform", "win32")
        line = command_line(*words)
    assert line == r'''C:\runs\a "my beam" "a&b" "C:\my runs\\" "a=""b""" "" 5'''
