# Each target installs what it needs: on top of a sourced ROS 2, or else from the ROS wheels.
RUN := scripts/run.sh

.PHONY: demo test lint build setup clean

demo: build
	@$(RUN) python scripts/demo.py --out out/demo

test: lint build
	$(RUN) pytest

lint: setup
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	$(RUN) lint-imports

build: setup
	@scripts/build.sh

setup:
	@scripts/setup.sh

clean:
	rm -rf build install log .venv-* *.egg-info
