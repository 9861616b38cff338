import re
import shlex

import pytest
import typer

from otsu_cbo._cli.app import build_app

COMMANDS = typer.main.get_command(build_app()).commands


def flags_of(command):
    options = COMMANDS[command].params
    return {flag for option in options for flag in (*option.opts, *option.secondary_opts) if flag.startswith("-")}


@pytest.mark.parametrize("command", COMMANDS)
def test_short_help_fits_a_screen_and_names_real_options(cli, command):
    done = cli(command, "-h")
    lines = done.out.splitlines()
    assert done.status == 0
    assert len(lines) <= 24
    assert max(map(len, lines)) < 80
    assert set(re.findall(r"(?<!\w)--?[a-z][a-z-]*", done.out)) <= flags_of(command)


@pytest.mark.parametrize("command", COMMANDS)
def test_examples_lack_only_their_images(cli, command):
    examples = re.findall(r"^  otsu-cbo (.*)", cli(command, "-h").out, re.MULTILINE)
    assert examples
    for example in examples:
        assert cli(*shlex.split(example)).refused(1, example.split()[1])


@pytest.mark.parametrize("command", COMMANDS)
def test_long_help_shows_every_option(cli, command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    assert set(re.findall(r"--?[a-z][a-z-]*", cli(command, "--help").out)) >= flags_of(command)
