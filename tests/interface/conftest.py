"""Fixtures for the tests of files and commands."""

import json

import pytest


@pytest.fixture
def saved(tmp_path):
    def path_of(text):
        (tmp_path / "t.txt").write_text(text)
        return tmp_path / "t.txt"

    return path_of


@pytest.fixture
def answer(command):
    def run(*arguments):
        status, out, errors = command(*arguments, "--json")
        assert status == 0, errors
        return json.loads(out), errors

    return run
