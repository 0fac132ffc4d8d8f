"""The settings of a queue. `.ci/slurm` runs a real one."""

import pytest

import optfw as of

STUDY = 'problem = "spring"\n[search.slurm]\n'


def test_a_study_names_the_queue(tmp_path):
    (tmp_path / "a.toml").write_text(STUDY + 'Queue = "long"\njobs = 3\nmemory = "1.5 GB"')
    queue = of.load_study(tmp_path / "a.toml").search["scheduler"]
    assert (queue.queue, queue.jobs, queue.megabytes) == ("long", 3, 1500)
    times = {"8 h": 480, "90 s": 2, "08:30:00": 510, "1-12:00:00": 2160}
    assert {text: of.Slurm(walltime=text).minutes for text in times} == times
    assert of.Slurm(memory="4G").megabytes == of.Slurm(memory="4GB").megabytes == 4000


@pytest.mark.parametrize(
    ("line", "word"),
    [
        ('qeue = "a"', "did you mean 'queue'"),
        ('queue = "a\\nrm x"', "one word"),
        ("jobs = 0", "jobs"),
        ("memory = 4", "unit"),
        ('walltime = "8:00"', "unit"),
        ('walltime = "8 kg"', "walltime"),
        ('setup = "module load"', "list"),
    ],
)
def test_a_wrong_setting_is_refused(tmp_path, line, word):
    (tmp_path / "a.toml").write_text(STUDY + line)
    with pytest.raises(of.InputError, match=word):
        of.load_study(tmp_path / "a.toml")


def test_a_machine_without_slurm_is_refused(monkeypatch, tmp_path):
    pytest.importorskip("dask_jobqueue")
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(of.InputError, match="sbatch"):
        of.optimize("spring", budget=4, scheduler=of.Slurm(interface="lo"))
