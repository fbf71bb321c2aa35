import os
import subprocess
import sys
from pathlib import Path

TESTS = """
import pytest

def test_one(browser): ...
def test_another(new_tab): ...
def test_skipped_for_another_reason(): pytest.skip("no data")
"""


def test_the_last_line_counts_the_skipped_browser_tests_and_says_how_to_get_chromium(tmp_path):
    (tmp_path / "test_pages.py").write_text(TESTS)
    environment = os.environ | {
        "PATH": str(tmp_path),
        "PLAYWRIGHT_BROWSERS_PATH": str(tmp_path),
        "CI": "",
        "PYTHONPATH": str(Path(__file__).parents[1]),
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
    }
    command = [sys.executable, "-m", "pytest", "-p", "tests.browser", "-ra", "--color=no"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True)
    *_, totals, last = done.stdout.splitlines()
    assert "3 skipped" in totals
    assert last.startswith("2 browser tests were skipped") and "playwright install chromium" in last
