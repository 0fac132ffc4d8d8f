"""Each version of a shipped model gives the outputs that are pinned to it, for good.

If a model's results must change, give it a new version in `problems/_shared/versions.json`, and
run this file as a script. That adds the missing pins; it never rewrites one.
"""

import functools
import hashlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import optfw as of

CASES = {
    **{name: (name, {}) for name in of.list_problems()},
    "cyclic-plasticity-curve": ("cyclic-plasticity", {"ratchet_tests": "none"}),
    "path-generator-circle": ("path-generator", {"path": "circle"}),
}


def problem_and_pin(case):
    name, parameters = CASES[case]
    problem = of.get_problem(name, **parameters)
    version = json.dumps(problem.model.fingerprint(), sort_keys=True).encode()
    file = f"{case}-{hashlib.sha256(version).hexdigest()[:8]}.jsonl"
    return problem, Path(__file__).with_name("pinned") / file


@pytest.mark.parametrize("case", CASES)
def test_a_version_keeps_its_outputs(case):
    problem, pin = problem_and_pin(case)
    assert pin.exists(), "a new version needs pins: run this file as a script"
    for pinned in map(json.loads, pin.read_text().splitlines()):
        row = problem.evaluate({v.name: pinned[v.name] for v in problem.variables})
        for name, value in pinned.items():
            if isinstance(value, float):
                value = pytest.approx(value, rel=1e-6, abs=1e-9, nan_ok=True)
            assert row[name] == value, f"{name} changed, so the model needs a new version"


def test_a_users_wrapper_does_not_pass_for_the_shipped_model(tmp_path):
    spring = of.get_problem("spring")
    model = spring.model

    @functools.wraps(model)
    def heavier(**inputs):
        outputs = model(**inputs)
        return {**outputs, "mass": 2 * outputs["mass"]}

    of.optimize(spring.replace(model=heavier), "sobol", budget=4, out=tmp_path)
    assert not of.load(tmp_path).has_model


def write_pin(problem, pin):
    """The default design, and those of a sample that have the most outputs defined."""
    space = problem.space
    sample = pd.DataFrame(space.decode(space.sample(200, np.random.default_rng(0))))
    designs = pd.concat([pd.DataFrame([problem.design()]), sample]).drop_duplicates()
    rows = problem.evaluate(designs.reset_index(drop=True))[[*space.names, *problem.returns]]
    rows = rows.loc[rows.isna().sum(axis=1).sort_values(kind="stable").index]
    # One design for each option of a choice, since options often take separate paths in the code.
    chosen = [rows.head(4)]
    chosen += [rows.drop_duplicates(v.name) for v in problem.variables if isinstance(v, of.Choice)]
    records = pd.concat(chosen).drop_duplicates().to_dict("records")
    pin.write_text("".join(json.dumps(record) + "\n" for record in records))


if __name__ == "__main__":
    for problem, pin in map(problem_and_pin, CASES):
        if not pin.exists():
            write_pin(problem, pin)
