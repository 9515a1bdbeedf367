from emulation.cli.terminal import show_table

HEADS = ["scheme", "Net energy (J)", "Radio latency (ms)", "Messages"]
ROWS = [["二", "1.25 ± 0.10", "3,764 ± 10", "60,379 ± 787"]]


def test_a_piped_table_keeps_each_row_whole(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    show_table(HEADS, ROWS, labels=1)
    assert capsys.readouterr().out.splitlines() == [
        "scheme  Net energy (J)  Radio latency (ms)      Messages",
        "二         1.25 ± 0.10          3,764 ± 10  60,379 ± 787",
    ]


def test_a_narrow_terminal_names_the_columns_that_it_leaves_out(capsys, monkeypatch):
    for name, value in {"COLUMNS": "40", "FORCE_COLOR": "1", "TERM": "xterm"}.items():
        monkeypatch.setenv(name, value)
    show_table(HEADS, ROWS, labels=1)
    lines = capsys.readouterr().out.splitlines()
    assert lines[2] == "二      1.25 ± 0.10     3,764 ± 10"
    assert "No room for Messages" in lines[3]
