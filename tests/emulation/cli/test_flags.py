import pytest
from typer.testing import CliRunner

from emulation.cli import app

COMMANDS = [command.callback.__name__ for command in app.registered_commands]


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_shows_no_value_for_a_flag(command):
    text = CliRunner().invoke(app, f"{command} --help").stdout
    assert "--help" in text
    assert "<bool>" not in text
