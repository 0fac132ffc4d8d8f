"""Run a program once for each design: fill its input files, start it, read its results."""

import json
import os
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import Any

from optfw.errors import InputError, ModelError, check_known, located
from optfw.models.external.launcher import command_line, find_program
from optfw.models.external.reading import STDERR, STDOUT, Reading
from optfw.models.external.template import Template
from optfw.models.fingerprint import digest
from optfw.models.process_tree import describe_exit, kill_group, kill_marked, new_marker
from optfw.models.protocol import Model
from optfw.models.retries import check_retries, with_retries
from optfw.models.solver_folders import KEEP, SolverError, offer, remove
from optfw.problem.expression import CONSTANTS
from optfw.problem.units import to_unit
from optfw.tables.decode import decode

LARGEST_INPUT = 100_000_000
_TAIL_BYTES = 800
_LONG_AGO = 1_000_000_000  # seconds since 1970; even, because FAT counts in twos
_SHELL_OPERATORS = ("<", ">", ">>", "2>", "2>&1", "|", "&&", "||")
_SCRIPTS = (".py", ".sh", ".pl", ".m", ".jl", ".r", ".tcl", ".js", ".bat", ".ps1")

PathText = str | os.PathLike[str]


class Command(Model):
    """An external program as a Problem's model. No shell is involved.

    Each evaluation runs in a new folder, which is removed afterwards unless it is kept. The
    templates and files are read once, here, and travel with the model to any worker.

    Args:
        command: the program and its arguments, which may hold `{{ name }}` fields. An argument
            that names a file in `folder`, such as a script, is copied like those of `files`.
        read: for each output, the file that holds it, or a mapping of `file` (by default
            "stdout"), one of `key` (JSON), `column` (CSV) and `regex`, and `take`: "last",
            "first", "max", "min", "maxabs", "sum" or "mean".
        templates: input files to fill in, as `{name in the working folder: template's path}`, or
            a list of paths that keep their names.
        files: input files to copy as they are.
        timeout: seconds, or a quantity such as "10 min", after which the program and all that it
            started are killed.
        retries: how often a failed evaluation is tried again.
        keep: whose working folders a run folder holds: those of the "failed" designs, also those of
            the "front", or "all". `Result.files` finds them.
        folder: what relative paths start from; by default the current folder.
        work_folder: where the working folders go; by default the system's temporary folder.

    >>> import optfw as of
    >>> import sys
    >>> solver = of.Command(
    ...     [sys.executable, "-c", "print('area', {{ d }} ** 2)"],
    ...     read={"area": {"regex": "area (.+)"}},
    ... )
    >>> solver(d=3.0)
    {'area': 9.0}
    """

    def __init__(
        self,
        command: Sequence[PathText],
        *,
        read: Mapping[str, str | Mapping[str, str]] | None = None,
        templates: Mapping[str, PathText] | Sequence[PathText] = (),
        files: Sequence[PathText] = (),
        timeout: float | str | None = None,
        retries: int = 0,
        keep: str = "failed",
        folder: PathText = ".",
        work_folder: PathText | None = None,
    ) -> None:
        words = [os.fspath(word) if isinstance(word, os.PathLike) else word for word in command]
        if isinstance(command, str) or not words or not all(isinstance(w, str) for w in words):
            raise InputError('command must be a list of text, such as ["solver", "-i", "job.inp"]')
        if operators := [word for word in words if word in _SHELL_OPERATORS]:
            raise InputError(
                f"no shell is used, so {operators[0]!r} would be a plain argument; read the "
                'output from "stdout", or put the line in a script'
            )
        if not read or not isinstance(read, Mapping):
            raise InputError('`read` must say where each output is, as in {"mass": "out.json"}')
        if isinstance(templates, str) or isinstance(files, str):
            raise InputError("templates and files are lists of paths")
        base = Path(folder).absolute()
        self._words = words
        self._arguments = [Template(word) for word in words[1:]]
        self._program = str(base / words[0]) if os.path.dirname(words[0]) else words[0]
        self._is_beside = os.path.isfile(base / words[0])
        self._readings = {}
        for name, spec in read.items():
            with located(f"read.{name}"):
                self._readings[name] = Reading(name, spec)
                _check_inside(self._readings[name].file)
        if not isinstance(templates, Mapping):
            templates = {_name_in_job(path): path for path in templates}
        self._sources = {_check_inside(name): _read(base / p) for name, p in templates.items()}
        self._templates = {name: _template(name, data) for name, data in self._sources.items()}
        made = {*self._templates, *(reading.file for reading in self._readings.values())}
        named = [
            w for w in words[1:] if _is_inside(w) and w not in made and os.path.isfile(base / w)
        ]
        self._files = {_name_in_job(path): _read(base / path) for path in [*files, *named]}
        self._executable = {
            _name_in_job(p) for p in [*files, *named] if os.access(base / p, os.X_OK)
        }
        with located("timeout"):
            self._timeout = None if timeout is None else to_unit(timeout, "s")
            if self._timeout is not None and not 0 < self._timeout < float("inf"):
                raise InputError(f"must be a positive time, not {timeout!r}")
        self._retries = check_retries(retries)
        self.keep = keep.lower() if isinstance(keep, str) else repr(keep)
        check_known("value of keep", [self.keep], KEEP)
        self._work_folder = None if work_folder is None else base / work_folder
        self._fields = set().union(
            *(t.names for t in [*self._arguments, *self._templates.values()])
        )

    def __call__(self, /, **design: Any) -> dict[str, float | list[float]]:
        """Evaluate one design."""
        return with_retries(lambda: self._attempt(design), self._retries)

    @property
    def output_names(self) -> tuple[str, ...]:
        """The names under `read`."""
        return tuple(self._readings)

    def input_names(self, offered: Sequence[str]) -> set[str]:
        """The names in its templates and on its command line."""
        with located("the model's templates"):
            check_known("variable or parameter", sorted(self._fields - CONSTANTS.keys()), offered)
        return self._fields.intersection(offered)

    def check_sizes(self, sizes: Mapping[str, float]) -> None:
        """Refuse a field whose format would write its input as zero in every design."""
        for template in [*self._arguments, *self._templates.values()]:
            template.check_sizes(sizes)

    def prepare(self) -> None:
        """Refuse to start if the program is not on this machine."""
        if find_program(self._program) is None:
            name, cause = self._words[0], "was not found"
            if self._is_beside and not os.path.dirname(name):
                cause = f'is not on the PATH; for the file of that name, write "./{name}"'
            elif os.path.exists(self._program):
                cause = "is not executable"
            elif " " in name:
                cause += "; give each argument as an item of its own"
            raise InputError(f"the program {name!r} {cause}")

    def fingerprint(self) -> dict[str, str]:
        """What the results depend on. An installed solver counts by name, a script by content."""
        parts = {
            "command": digest(json.dumps(self._words)),
            "read": digest(json.dumps({k: r.spec for k, r in self._readings.items()})),
        }
        parts |= {f"template {name}": digest(data) for name, data in self._sources.items()}
        parts |= {f"file {name}": digest(data) for name, data in self._files.items()}
        own_program = self._program != self._words[0]
        for word in [self._program, *self._words[1:]]:
            counts = word.lower().endswith(_SCRIPTS) or (own_program and word == self._program)
            if counts and os.path.isabs(word) and os.path.isfile(word):
                parts[f"program {Path(word).name}"] = digest(Path(word).read_bytes())
        return parts

    def outline(self) -> dict[str, Any]:
        """For a run's record and its report: the command, and the file of each output."""
        return {"command": self._words, "read": {k: r.file for k, r in self._readings.items()}}

    def _attempt(self, design: dict[str, Any]) -> dict[str, float | list[float]]:
        if self._work_folder:
            self._work_folder.mkdir(parents=True, exist_ok=True)
        job = Path(tempfile.mkdtemp(prefix="optfw-", dir=self._work_folder))
        kept = False
        try:
            self._write_inputs(job, design)
            copies = self._backdate_copied_results(job)
            self._run(job, [argument.fill(design) for argument in self._arguments])
            for path in copies:
                if path.is_file() and path.stat().st_mtime == _LONG_AGO:
                    raise ModelError(
                        f"the program did not write {path.name}: it is still the copy of an "
                        "input file, so its numbers do not belong to this design"
                    )
            outputs = {name: reading.read(job) for name, reading in self._readings.items()}
            offer(job, self.keep, failed=False)
            return outputs
        except ModelError as error:
            kept = True
            offer(job, self.keep, failed=True)
            said = _tail(job / STDERR) or _tail(job / STDOUT)
            lines = [str(error), *([said] if said else []), f"(files kept in {job})"]
            failure = SolverError("\n".join(lines))
            failure.folder = job
            raise failure from None
        finally:
            if not kept:
                remove(job)

    def _write_inputs(self, job: Path, design: dict[str, Any]) -> None:
        filled = {
            name: template.fill(design).encode(errors="surrogateescape")
            for name, template in self._templates.items()
        }
        for name, data in {**self._files, **filled}.items():
            (job / name).parent.mkdir(parents=True, exist_ok=True)
            (job / name).write_bytes(data)
            if name in self._executable:
                (job / name).chmod(0o755)

    def _backdate_copied_results(self, job: Path) -> set[Path]:
        """Copied files that outputs are read from, dated so that any writing to them shows."""
        results = {job / reading.file for reading in self._readings.values()}
        copies = results & {job / name for name in self._files if name not in self._templates}
        for path in copies:
            os.utime(path, (_LONG_AGO, _LONG_AGO))
        return copies

    def _run(self, job: Path, arguments: list[str]) -> None:
        marker, name = new_marker(), Path(self._program).name
        with open(job / STDOUT, "wb") as out, open(job / STDERR, "wb") as err:
            try:
                process = subprocess.Popen(
                    command_line(self._program, arguments),
                    cwd=job,
                    stdin=subprocess.DEVNULL,
                    stdout=out,
                    stderr=err,
                    env={**os.environ, marker: "1"},
                    # Apart from the terminal's group, so that Ctrl-C does not fail the design.
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
            except OSError as error:
                self.prepare()
                raise ModelError(f"{name} did not start: {error.strerror}") from None
        try:
            code = process.wait(self._timeout)
        except subprocess.TimeoutExpired:
            raise ModelError(f"{name} timed out after {self._timeout:g} s") from None
        finally:
            kill_marked({marker})
            kill_group(process.pid)
            process.kill()
            process.wait()
        if code != 0:
            raise ModelError(f"{name} {describe_exit(code)}")


def _template(name: str, data: bytes) -> Template:
    """Legacy bytes pass through unchanged; a byte-order mark, which trips solvers, is dropped."""
    with located(f"template {name}"):
        if b"\0" in data or data.startswith(b"\xef\xbb\xbf"):
            return Template(decode(data, None, ())[0])
        return Template(data.decode(errors="surrogateescape"))


def _read(path: Path) -> bytes:
    try:
        if path.stat().st_size > LARGEST_INPUT:
            raise InputError(
                f"{path} is over the limit of {LARGEST_INPUT:,} bytes for a copied file; "
                "give the program its absolute path instead"
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _is_inside(name: str) -> bool:
    path = PurePosixPath(name.replace("\\", "/"))
    return bool(path.parts) and not os.path.isabs(name) and ".." not in path.parts


def _check_inside(name: str) -> str:
    if not _is_inside(name):
        raise InputError(f"{name!r} must be a path inside the working folder")
    return name


def _name_in_job(path: PathText) -> str:
    return os.fspath(path) if _is_inside(os.fspath(path)) else Path(path).name


def _tail(path: Path) -> str:
    if not path.is_file():
        return ""
    with open(path, "rb") as file:
        file.seek(max(0, path.stat().st_size - _TAIL_BYTES))
        return file.read().decode(errors="replace").strip()
