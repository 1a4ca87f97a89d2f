PYTHON ?= python3
HA_PYTHON ?= python3.14
DEMO := .venv-demo
DEV := .venv

# Compiling every dependency takes minutes, so each module is compiled and saved when first used.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint soak fuzz bench home-assistant

demo: $(DEMO)/installed
	$(DEMO)/bin/streammon demo $(ARGS)

test: $(DEV)/installed
	$(DEV)/bin/pytest -n 2 --dist worksteal $(ARGS)

lint: $(DEV)/installed
	$(DEV)/bin/ruff check .
	$(DEV)/bin/ruff format --check .
	$(DEV)/bin/mypy

soak: $(DEV)/installed
	$(DEV)/bin/python -m tests.soak.run $(ARGS)

fuzz: $(DEV)/installed
	$(DEV)/bin/pip install --quiet atheris
	$(DEV)/bin/python -m tests.soak.fuzz -max_total_time=600 $(ARGS)

bench: $(DEV)/installed
	$(DEV)/bin/pip install --quiet --editable ".[bench]"
	$(DEV)/bin/python -m benchmarks.run $(ARGS)

home-assistant: $(DEV)/installed
	$(HA_PYTHON) -m venv .venv-home-assistant
	.venv-home-assistant/bin/pip install --quiet homeassistant==2026.12.2 paho-mqtt==2.1.0 aiohasupervisor==0.11.0
	$(DEV)/bin/python -m tests.integrations.real_home_assistant .venv-home-assistant/bin/python $(ARGS)

$(DEMO)/installed: pyproject.toml
	$(PYTHON) -m venv $(DEMO)
	$(DEMO)/bin/pip install --quiet --editable .
	touch $@

$(DEV)/installed: pyproject.toml
	$(PYTHON) -m venv $(DEV)
	$(DEV)/bin/pip install --quiet --no-compile --editable ".[test]"
	touch $@
