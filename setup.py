"""Installs `wsn` and the Python API without ROS. colcon uses CMakeLists.txt instead."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

manifest = ElementTree.parse(Path(__file__).with_name("package.xml"))

setup(
    name="wsn_localization",
    version=manifest.findtext("version"),
    description=manifest.findtext("description"),
    maintainer=manifest.findtext("maintainer"),
    maintainer_email=manifest.find("maintainer").get("email"),
    license=manifest.findtext("license"),
    python_requires=">=3.10",
    packages=find_packages(include=["wsn_localization", "wsn_localization.*"]),
    include_package_data=True,
    install_requires=[
        "numpy>=1.21",
        "scipy>=1.8",
        "PyYAML",
        "matplotlib",
        "pillow",
        "tqdm",
        "joblib",
        "rosbags>=0.11",
        "lz4",
        "backports.zstd; python_version < '3.14'",
    ],
    extras_require={
        "test": ["pytest>=7", "hypothesis"],
        "bench": ["evo", "filterpy", "gtsam", "stonesoup"],
        "lint": ["ruff", "mypy", "import-linter", "types-PyYAML"],
    },
    entry_points={"console_scripts": ["wsn = wsn_localization.cli.main:main"]},
)
