"""colcon installs none of the packages that bags need."""

import subprocess
import sys
from importlib.util import find_spec

import pytest

ZSTD = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
PACKAGES = ["rosbags", "lz4", ZSTD]


def python_without(packages, code, folder):
    hidden = f"import sys; sys.modules.update(dict.fromkeys({packages}))"
    command = [sys.executable, "-c", f"{hidden}\n{code}"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("package", PACKAGES)
def test_one_line_says_what_to_install(package, tmp_path):
    line = ["convert", str(tmp_path / "drive.bag"), "--out", str(tmp_path / "run")]
    code = f"from wsn_localization.cli.main import main; sys.exit(main({line}))"
    done = python_without([package], code, tmp_path)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "pip install 'rosbags>=0.11' lz4" in done.stderr


def test_everything_can_be_imported_without_them(tmp_path):
    nodes = ["adapter", "calibrator", "finder", "fleet", "peer", "player", "radio", "simulator"]
    modules = ["api", "cli.commands"]
    if find_spec("rclpy"):
        modules += [f"nodes.{name}" for name in (*nodes, "tracker")]
    code = "\n".join(f"import wsn_localization.{name}" for name in modules)
    done = python_without(PACKAGES, code, tmp_path)
    assert done.returncode == 0, done.stderr
