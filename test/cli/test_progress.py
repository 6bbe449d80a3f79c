import time

from kkt_constraint_learning.budget import Progress
from kkt_constraint_learning.cli import progress
from kkt_constraint_learning.cli.progress import progress_line, progress_text


def test_the_time_left_counts_down_and_is_dropped_once_it_is_wrong():
    report = Progress("sweeping", 0.25, 30)
    assert progress_text(report, 14, 4) == " 25%  sweeping  (14 s so far, about 26 s left)"
    assert progress_text(report, 180, 170) == " 25%  sweeping  (3 min so far, time left unknown)"
    assert progress_text(Progress("done", 1.0, 0.0), 9, 1) == "100%  done  (9 s so far, finishing)"


def test_a_log_gets_the_latest_report(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_LOG_SECONDS", 0.01)
    printed, deadline = "", time.monotonic() + 30
    with progress_line() as report:
        report(Progress("sweeping", 0.5, 600))
        while "sweeping" not in printed and time.monotonic() < deadline:
            time.sleep(0.01)
            printed += capsys.readouterr().err
    assert "50%  sweeping" in printed
    assert "about 10 min left" in printed
    assert "\033" not in printed
