"""Finds the public data and the programs that tests need, and skips or fails without them."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED_DATA = ROOT.parent / "shared" / "data"


def missing(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def shared_data(relative_path):
    """A clone with no ../shared skips, even in CI. Where that folder exists, it must be whole."""
    if not SHARED_DATA.parent.is_dir():
        pytest.skip("../shared is not beside this checkout; see docs/test-data.md")
    path = SHARED_DATA / relative_path
    if not path.exists():
        pytest.fail(f"../shared/data/{relative_path} is missing; see docs/test-data.md")
    return path


def release(commit, folder):
    """The environment in which `python -m regulator` runs that release, unpacked into `folder`."""
    archive = ("git", "-C", ROOT, "archive", commit, "regulator", "simulators", "config")
    packed = subprocess.run(archive, capture_output=True) if shutil.which("git") else None
    if packed is None or packed.returncode:
        pytest.skip(f"the release {commit} is not in this checkout's git history")
    folder.mkdir()
    subprocess.run(["tar", "-x", "-C", folder], input=packed.stdout, check=True)
    return {"PYTHONPATH": str(folder), "PYTHONSAFEPATH": "1"}


def program(name):
    # Debian keeps Mosquitto in sbin, which is not on an ordinary user's path.
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin:/usr/local/sbin")
    return path or missing(f"{name} is not installed")
