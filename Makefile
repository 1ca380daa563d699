# Each target installs what it needs: on top of a sourced ROS 2, or else from the ROS wheels.
RUN := scripts/run.sh

.PHONY: demo test lint bench build setup clean

demo: build
	@$(RUN) python scripts/demo.py --out out/demo

# Without the SDF checker its tests are skipped, and say so.
test: lint build
	-@scripts/sdf_checker.sh
	$(RUN) pytest

lint: setup
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	$(RUN) lint-imports

# Most benchmarks need no ROS, and their peers stay out of its environment.
BENCH := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 .venv-bench/bin/python

bench: build
	@test -d "$(RUNS)" || { echo "name the recordings' folder: make bench RUNS=..." >&2; exit 1; }
	@test -x .venv-bench/bin/pip || $(or $(PYTHON),python3) -m venv .venv-bench
	@$(BENCH) -m pip install --quiet --editable '.[bench]'
	$(BENCH) benchmarks/calibration_speed.py "$(RUNS)"
	$(BENCH) benchmarks/kalman_step.py
	$(BENCH) benchmarks/scaling.py
	$(BENCH) benchmarks/particle_step.py "$(RUNS)"
	$(BENCH) benchmarks/replay_speed.py "$(RUNS)"
	$(BENCH) benchmarks/bag_memory.py
	$(BENCH) benchmarks/fleet_speed.py
	$(BENCH) benchmarks/network_methods.py
	$(BENCH) benchmarks/fix_speed.py
	$(BENCH) benchmarks/find_methods.py "$(RUNS)"
	$(BENCH) benchmarks/compare_methods.py "$(RUNS)"
	$(RUN) python benchmarks/live_tracker.py
	$(RUN) python benchmarks/long_run.py

build: setup
	@scripts/build.sh

setup:
	@scripts/setup.sh

clean:
	rm -rf build install log .venv-* *.egg-info
