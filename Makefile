# Each target makes the virtual environment that it needs.
PYTHON ?= python3
# For Home Assistant. If there is none, micromamba fetches one.
PYTHON_3_14 ?= $(shell python3.14 -c 'import sys; print(sys.executable)' 2>/dev/null)
FETCHED_3_14 := .cache/python3.14/bin/python
DIST := dist
RUN := .venv/bin
DEV := .venv-dev/bin
# The tests run side by side, and idle threads of the linear algebra would spin against them.
PYTEST := OPENBLAS_NUM_THREADS=1 $(DEV)/pytest -q
# Long simulations on an injected clock. They wait for nothing, so they can take what time is spare.
YEARS := tests/service/test_year.py tests/service/test_state_machine.py tests/service/test_simulate.py
YEARS += tests/devices/test_upsets.py tests/safety/test_any_home.py tests/safety/test_a_healthy_year.py
PIP := -m pip install --quiet --disable-pip-version-check

.PHONY: run test test-slow test-years test-bridges test-browser test-homeassistant test-arm test-systemd
.PHONY: compiled accuracy bench lint format tables app clean

run: .venv/ready
ifeq ($(strip $(ARGS)),)
	@echo 'This is an example site. For your own: make run ARGS="--lat 51.48 --lon -0.01"'
	@exec $(RUN)/sunbell run -c config/example.toml
else
	@exec $(RUN)/sunbell run $(ARGS)
endif

# Three workers suit two cores as well, since many tests wait on a broker.
test: compiled
	$(PYTEST) -n 3 --dist worksteal -m 'not (slow or bridges or browser or homeassistant or arm or systemd)' $(ARGS)

test-slow: compiled
	$(PYTEST) -n auto --maxprocesses 4 --dist worksteal -m slow $(addprefix --ignore=,$(YEARS)) $(ARGS)

test-years: compiled
	$(PYTEST) -m slow $(YEARS) $(ARGS)

test-bridges: compiled
	$(PYTEST) -n 2 --dist worksteal -m bridges tests/bridges $(ARGS)

test-browser: .venv-dev/test
	$(DEV)/pytest -q -m browser $(ARGS)

test-homeassistant: compiled .venv-homeassistant/ready
	$(PYTEST) -n 3 --dist worksteal -m homeassistant tests/homeassistant $(ARGS)

test-arm: .venv-dev/test
	$(DEV)/pytest -q -n auto --maxprocesses 3 --dist loadgroup -m arm $(ARGS)

test-systemd: .venv-dev/test
	$(DEV)/pytest -q -m systemd $(ARGS)

accuracy: .venv-dev/test
	$(DEV)/pytest -q -s -m accuracy

bench: .venv-dev/test .venv-dev/bench $(if $(filter heat,$(ARGS)),.venv-dev/heat)
	$(DEV)/python -m tests.benchmarks $(ARGS)

lint: .venv-dev/lint
	$(DEV)/ruff check .
	$(DEV)/ruff format --check .
	$(DEV)/mypy
	$(DEV)/lint-imports --no-cache

format: .venv-dev/lint
	$(DEV)/ruff format .
	$(DEV)/ruff check --fix .

tables: .venv-dev/tables
	$(DEV)/python $(PIP) --upgrade astropy-iers-data
	$(DEV)/python tools/build_tables.py
	$(DEV)/python tools/build_limb.py

# A local app for Home Assistant OS. Its Dockerfile sees only this folder, so the source goes in too.
app: APP = $(DIST)/app/sunbell
app: VERSION = $(shell cut -d '"' -f 2 daemon/sunbell/version.py)
app:
	rm -rf '$(APP)'
	mkdir -p '$(APP)/source'
	cp deploy/app/Dockerfile deploy/app/DOCS.md '$(APP)'
	sed 's/^version: .*/version: "$(VERSION)"/' deploy/app/config.yaml > '$(APP)/config.yaml'
	cp -R pyproject.toml README.md LICENSE daemon '$(APP)/source'
	find '$(APP)' -name __pycache__ -prune -exec rm -r {} +

# The tests start many processes, and each would compile the source anew where Python may not cache it.
compiled: .venv-dev/test
	@$(DEV)/python -m compileall -q daemon tests

clean:
	rm -rf .venv* .cache dist

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	$(RUN)/python $(PIP) -e .
	@touch $@

$(FETCHED_3_14):
	@command -v micromamba >/dev/null || { \
	    echo 'Home Assistant needs Python 3.14. Put python3.14 or micromamba on the PATH, or set PYTHON_3_14.' >&2; \
	    exit 1; }
	micromamba create --quiet --yes --prefix '$(CURDIR)/.cache/python3.14' --override-channels -c conda-forge python=3.14

# It is cleared, since the last one may be of another Python.
.venv-homeassistant/ready: tests/homeassistant/requirements.txt | $(if $(PYTHON_3_14),,$(FETCHED_3_14))
	$(or $(PYTHON_3_14),$(FETCHED_3_14)) -m venv --clear .venv-homeassistant
	.venv-homeassistant/bin/python $(PIP) -r $<
	@touch $@

# A stamp for each group of optional dependencies.
.venv-dev/%: pyproject.toml
	$(PYTHON) -m venv .venv-dev
	$(DEV)/python $(PIP) -e '.[$*]'
	@touch $@
