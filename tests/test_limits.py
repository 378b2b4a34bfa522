"""Past a limit, work is refused by name before it takes time or memory."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import doe_widgets as dw
from doe_widgets.core import _limits

ROOT = Path(__file__).parents[1]
LIMITS = [limit for limit in vars(_limits).values() if isinstance(limit, _limits.Limit)]


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are those of Linux")
def test_each_limit_is_refused_under_a_cap_on_memory_and_time():
    command = [sys.executable, "-m", "tests.limits"]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    outcomes = json.loads(run.stdout)
    wrong = {
        (limit, request): said
        for limit, requests in outcomes.items()
        for request, said in requests.items()
        if not said.startswith(f"InputError: The limit is {limit}")
    }
    assert not wrong
    for limit in LIMITS:
        assert f"{limit.most:,} {limit.unit.split()[0]}" in outcomes


@pytest.mark.parametrize("limit", LIMITS, ids=lambda limit: limit.unit)
def test_the_page_on_limits_gives_each(limit):
    page = (ROOT / "docs/limits.md").read_text(encoding="utf-8").replace(" MB", ",000,000 bytes")
    assert f"{limit.most:,} {limit.unit.split()[0]}" in page


def test_a_file_at_the_limit_of_rows_is_read(monkeypatch):
    monkeypatch.setattr(_limits, "FILE_ROWS", _limits.FILE_ROWS._replace(most=100))
    assert len(dw.read_table(b"Title\n\nx,y\n" + b"1,2\n,\n" * 100)) == 100
    with pytest.raises(dw.InputError, match="limit is 100 rows in a file; this needs 101"):
        dw.read_table(b"x,y\n" + b"1,2\n" * 101)
