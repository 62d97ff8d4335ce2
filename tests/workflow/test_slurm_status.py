"""A run that could wait for ever for a job's status is refused. Slurm's answers are mocked."""

import sys

import pytest

from pbh_prospects.analysis.planning.slurm_check import slurm_fault

SACCT = {"accounts": "", "none": "Slurm accounting storage is disabled"}


@pytest.mark.parametrize(
    "sacct, min_job_age, command, first_check, remedy",
    [
        ("accounts", 10, "sacct", 40, None),
        ("accounts", 10, "squeue", 40, None),  # the executor falls back to sacct
        ("accounts", 10, "squeue", 1, "drop slurm-status-command"),  # the profile of 1.0.0
        ("accounts", 150, "squeue", 40, "drop slurm-status-command"),
        ("none", 300, "sacct", 40, "add --slurm-status-command squeue"),
        ("none", 300, "squeue", 40, None),
        ("none", 300, "squeue", 120, "a MinJobAge above 360 s"),
        ("none", 10, "squeue", 40, "a MinJobAge above 180 s"),
        ("none", 10, "squeue", 1, "a MinJobAge above 180 s"),
        ("absent", 300, "squeue", 40, None),
        ("absent", 0, "squeue", 40, None),
        ("absent", 10, "sacct", 40, "a MinJobAge above 180 s"),
    ],
)
def test_status_checks(tmp_path, monkeypatch, sacct, min_job_age, command, first_check, remedy):
    answers = {"scontrol": f"MaxJobCount = 10000\nMinJobAge               = {min_job_age} sec"}
    if sacct in SACCT:
        answers["sacct"] = SACCT[sacct]
    for program, answer in answers.items():
        (tmp_path / program).write_text(f"#!/bin/sh\necho '{answer}'\n")
        (tmp_path / program).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    (tmp_path / "config.yaml").write_text(f"executor: slurm\nslurm-status-command: {command}\n")
    first = f"--slurm-init-seconds-before-status-checks={first_check}"
    monkeypatch.setattr(sys, "argv", ["snakemake", "--profile", str(tmp_path), first])
    fault = slurm_fault()
    assert remedy in fault if remedy else fault is None


def test_a_target_after_the_profile_is_not_read_as_one(tmp_path, monkeypatch):
    figure = tmp_path / "figure.png"
    figure.write_bytes(b"\x89PNG")
    monkeypatch.setattr(sys, "argv", ["snakemake", "--profile", str(tmp_path), str(figure)])
    assert slurm_fault() is None
