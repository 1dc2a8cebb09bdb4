import runpy
import sys
from pathlib import Path

import pytest

PAPER = Path(__file__).parents[1] / "examples" / "paper"


@pytest.mark.slow
def test_the_quick_run_draws_every_figure_and_judges_the_claims_of_the_manual(
    tmp_path, monkeypatch
):
    monkeypatch.syspath_prepend(PAPER)
    monkeypatch.setattr(sys, "argv", ["run_all.py", str(tmp_path), "--quick"])
    runpy.run_path(str(PAPER / "run_all.py"), run_name="__main__")
    assert len(list(tmp_path.glob("figure?.png"))) == 8
    manual = (PAPER.parents[1] / "docs" / "paper.md").read_text(encoding="utf-8")
    for line in (tmp_path / "claims.md").read_text(encoding="utf-8").splitlines()[2:]:
        _, figure, statement, ours, verdict, _ = line.split("|")
        assert f"|{figure}|{statement}|" in manual
        assert verdict.strip() in ("agrees", "differs", "undecided")
        assert "nan" not in ours


def test_verdicts_follow_the_numbers(monkeypatch):
    claims = runpy.run_path(str(PAPER / "claims.py"))
    ours = claims["Value"](1, 0.9, 1.1)
    assert [claims["equals"]("", ours, x).verdict for x in (1.1, 1.2)] == ["agrees", "differs"]
    verdicts = [claims["exceeds"]("", ours, x).verdict for x in (0.8, 1, 1.2)]
    assert verdicts == ["agrees", "undecided", "differs"]
