# Python 3.11 or later and make are the only prerequisites. `make PYTHON=...` picks the interpreter.
# Releases for which every pinned package has a wheel come first.
PYTHON ?= python3.13 python3.12 python3.11 python3

BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
APP := .venv/.app-installed
DEV := .venv/.dev-installed
FREEZER := .venv/.binary-installed
SLITHER := .venv/slither/.installed
NPM := contracts/node_modules/.installed
SHIPPED := tests/e2e/shipped

# The native forge comes first, because npm's wrapper exits with 0 even when forge fails.
TOOLS := export PATH="$$(echo "$$PWD"/contracts/node_modules/@foundry-rs/forge-*/bin):$$PWD/$(BIN):$$PWD/contracts/node_modules/.bin:$$PATH";

.DEFAULT_GOAL := help
.NOTPARALLEL:
.PHONY: help run install tools test check contracts screenshots translations format clean
.PHONY: differential faults invariants walks mutation slither pins manual
.PHONY: bench bench-gas bench-peers bench-throughput bench-sync bench-scale bench-start
.PHONY: bench-workflows bench-impact bench-import bench-gateway
.PHONY: binary packages test-shipped test-deb

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-17s %s\n", $$1, $$2 }' Makefile

run: $(APP) ## Set up .venv and open the console
	@$(BIN)/python scripts/prepare_system.py qt
	$(BIN)/foedus

install: $(APP) ## Set up .venv, leaving the command at .venv/bin/foedus

tools: $(DEV) $(NPM) ## Set up the development tools as well; the targets below do when they need to

# Tests often wait for their node, so two cores keep four workers busy.
test: $(DEV) $(NPM) ## Run the contracts' tests, then Python's
	@QT_QPA_PLATFORM="$${QT_QPA_PLATFORM:-offscreen}" $(BIN)/python scripts/prepare_system.py qt
	@$(TOOLS) cd contracts && forge test
	@$(TOOLS) pytest -n 4

binary: $(FREEZER) ## Build dist/foedus/, which needs no Python
	@$(BIN)/python scripts/prepare_packaging.py
	$(BIN)/pyinstaller --noconfirm --clean --log-level ERROR packaging/foedus.spec

packages: binary ## Pack it for this system in dist/, with checksums: a .tar.gz and a .deb on Linux
	$(BIN)/python packaging/package.py

# Building keeps one core busy, so pip's installations are tested meanwhile.
test-shipped: $(DEV) $(NPM) ## Make the packages; test them, the wheel and pip's install from git
	@mkdir -p build; $(BIN)/pytest --quiet $(SHIPPED)/test_pip.py > build/test_pip.log 2>&1 & \
	  $(MAKE) --no-print-directory packages && \
	  $(BIN)/pytest -n 2 $(addprefix $(SHIPPED)/,test_console.py test_command.py test_packages.py); \
	  frozen=$$?; wait $$!; installed=$$?; cat build/test_pip.log; exit $$((frozen || installed))

test-deb: $(DEV) packages ## Install the .deb in a clean Debian root and use it; needs root and mmdebstrap
	$(BIN)/pytest $(SHIPPED)/test_debian_root.py

differential: $(DEV) $(NPM) ## Compare the contract with Cedar on 100,000 generated decisions
	DIFFERENTIAL_DECISIONS=100000 $(BIN)/pytest --quiet --capture=no tests/policy/test_differential.py

faults: $(DEV) $(NPM) ## Run commands under 300 network faults and kills; FAULT_SEED picks others
	FAULTS=300 $(BIN)/pytest --quiet --capture=no tests/chain/test_random_faults.py

invariants: $(DEV) $(NPM) ## Check the guarantees through ten runs of 3,000 random actions
	@$(TOOLS) cd contracts && FOUNDRY_INVARIANT_RUNS=10 forge test --match-path 'test/invariant/*'

walks: $(DEV) $(NPM) ## Compare the index with the contracts through ten random lives of a federation
	WALKS=10 $(BIN)/pytest --quiet tests/operations/test_random_walk.py

bench: bench-peers bench-throughput bench-sync bench-scale bench-start ## Run the next five

bench-peers: $(DEV) $(NPM) ## Measure gas beside AccessManager and EAS, and at 10,000 people
	@$(TOOLS) python -m tests.benchmarks.peers

bench-throughput: $(DEV) $(NPM) ## Time 5,000 recorded accesses beside a plain web3 loop
	$(BIN)/python -m tests.benchmarks.throughput

bench-sync: $(DEV) $(NPM) ## Time a first sync of 100,000 events beside web3
	$(BIN)/python -m tests.benchmarks.syncing

bench-scale: $(DEV) $(NPM) ## Time the console at 100,000 and 1,000,000 events
	$(BIN)/python -m tests.benchmarks.scale

bench-start: $(DEV) $(NPM) ## Time the start of the console, and of the command's help
	$(BIN)/python -m tests.benchmarks.starting

mutation: $(DEV) $(NPM) ## Remove each of the contracts' checks in turn; a test must then fail
	@$(TOOLS) nice python scripts/mutation.py $(ONLY)

slither: $(NPM) $(SLITHER) ## Run Slither on the contracts
	@$(TOOLS) python scripts/run_slither.py .venv/slither/bin/slither

bench-gas: $(DEV) $(NPM) ## Measure the gas of each step, from receipts
	$(BIN)/python -m tests.benchmarks.gas

bench-workflows: $(DEV) $(NPM) ## Measure the gas of the three plans of a workflow, from receipts
	$(BIN)/python -m tests.benchmarks.workflows

bench-impact: $(DEV) $(NPM) ## Time the impact preview beside Cedar, at 10,000 people
	$(BIN)/python -m tests.benchmarks.impact

bench-import: $(DEV) $(NPM) ## Time importing 1,000 and 10,000 people, with peak memory
	$(BIN)/python -m tests.benchmarks.importing

bench-gateway: $(DEV) $(NPM) ## Time the gateway's /auth beside an empty handler; needs wrk
	$(BIN)/python -m tests.benchmarks.gateway

check: $(DEV) $(NPM) slither ## Check style, types, layers and the compiled contracts
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	@$(TOOLS) cd contracts && forge fmt --check
	@$(TOOLS) python scripts/build_contracts.py --check

contracts: $(DEV) $(NPM) ## Compile the contracts into resources/
	@$(TOOLS) python scripts/build_contracts.py

pins: $(DEV) $(NPM) ## Add what is new in the API, the command and the ABI to what is promised
	PIN=1 $(BIN)/pytest --quiet tests/promises tests/cli/test_tour.py

manual: $(DEV) $(NPM) ## Run the commands that the manual shows; needs curl, jq and GNOME Keyring
	$(BIN)/python -m tests.manual

screenshots: $(DEV) ## Redraw the pictures in docs/images from the demo
	QT_QPA_PLATFORM=offscreen $(BIN)/python -m tests.screenshots

translations: $(DEV) ## Extract the console's messages, and compile each language; NEW=de starts one
	$(BIN)/python scripts/translations.py $(NEW)

format: $(DEV) $(NPM) ## Format Python and Solidity
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	@$(TOOLS) cd contracts && forge fmt

clean: ## Remove what make installed or built; keys and federations are kept elsewhere
	rm -rf .venv .*_cache .hypothesis build dist contracts/node_modules contracts/out contracts/cache
	find app packaging scripts tests -name __pycache__ -prune -exec rm -rf {} +

$(BIN)/pip:
	@for python in $(PYTHON); do \
	  if "$$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then \
	    echo "Making .venv with $$python"; \
	    "$$python" scripts/prepare_system.py venv && "$$python" -m venv .venv; exit; \
	  fi; \
	done; \
	echo "Foedus needs Python 3.11 or later, and none of these is one: $(PYTHON)." >&2; \
	echo "Install it, or name yours with: make PYTHON=/path/to/python" >&2; \
	exit 1

$(APP): pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Foedus into .venv; the first time takes a minute or two"
	@$(PIP) --editable .
	@touch $@

$(DEV): pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Foedus and its development tools into .venv"
	@$(PIP) --editable '.[binary,dev]'
	@touch $@ $(APP) $(FREEZER)

$(FREEZER): pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Foedus and PyInstaller into .venv"
	@$(PIP) --editable '.[binary]'
	@touch $@ $(APP)

# Slither needs an older web3 than Foedus does, so it has an environment of its own.
$(SLITHER): contracts/slither-constraints.txt | $(BIN)/pip
	@echo "Installing Slither into .venv/slither"
	@$(BIN)/python -m venv .venv/slither
	@.venv/slither/bin/python -m pip install --quiet --disable-pip-version-check --constraint $< slither-analyzer
	@touch $@

$(NPM): contracts/package.json | $(DEV)
	@echo "Installing solc, forge, anvil and Hardhat into contracts/node_modules"
	@$(TOOLS) cd contracts && npm install --include=dev --ignore-scripts --no-package-lock --no-audit --no-fund
	@touch $@
