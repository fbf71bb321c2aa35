"""The package works away from the checkout. Its dependencies are borrowed from this environment."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[1]
OFFLINE = ["--quiet", "--no-index", "--no-deps", "--no-build-isolation"]


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", *map(str, arguments), *OFFLINE], check=True)


def wheel(folder):
    pip("wheel", CHECKOUT, "--wheel-dir", folder)
    return next(folder.glob("*.whl"))


def git_url(folder):
    if not (shutil.which("git") and (CHECKOUT / ".git").exists()):
        pytest.skip("not a git checkout")
    return f"git+{CHECKOUT.as_uri()}"


@pytest.fixture
def site(tmp_path_factory):
    """One path for both installs, so that the second finds the kernels that the first compiled."""
    folder = tmp_path_factory.getbasetemp() / "site"
    yield folder
    shutil.rmtree(folder, ignore_errors=True)


@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_demo_runs_from_an_install_that_it_does_not_write_to(source, site, tmp_path):
    pip("install", source(tmp_path), "--target", site, "--no-compile")
    before = set(site.rglob("*"))
    for path in before:
        os.utime(path, (1e9, 1e9))  # numba also compares the sources' times
    # -S skips the .pth file that points at the checkout.
    paths = os.pathsep.join([str(site), sysconfig.get_path("purelib"), sysconfig.get_path("platlib")])
    command = [sys.executable, "-S", "-B", site / "bin" / "tloho-geo", "demo"]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": paths}, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    assert len(json.loads((tmp_path / "demo" / "summary.json").read_text())["anomalies"]) >= 2
    assert set(site.rglob("*")) == before
