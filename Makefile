PYTHON ?= python3
BIN := .venv/bin
SEEDS ?= 0 9999
BENCHMARKS ?= scenarios matching auctions embedded on_kafka memory

.PHONY: run test test-long simulate lint cluster kafka bench proto manifests constraints clean

run: .venv/.installed ## Play a market day on the embedded log, and replay it
	rm -rf .tieline/demo
	$(BIN)/tieline demo --data .tieline/demo --exit

test: .venv/.dev kafka ## Run the tests
	$(BIN)/pytest -q -n 2 --dist loadgroup

test-long: simulate ## Also 500 random auctions and 10,000 simulator seeds
	TIELINE_AUCTION_SEEDS=500 $(BIN)/pytest -q tests/auction/test_random_auctions.py

simulate: .venv/.dev ## Run the fault simulator on the seeds from the first to the last of SEEDS
	OPENBLAS_NUM_THREADS=1 PYTHONPATH=tests $(BIN)/python -m simulation $(SEEDS)

lint: .venv/.dev ## Check style, types, import directions, the protocol and what is generated
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint proto
	$(BIN)/python scripts/generate_proto.py --check
	$(BIN)/python scripts/manifests.py --check

cluster: .venv/.installed kafka ## Start Kafka and every service as local processes
	$(BIN)/python scripts/cluster.py

kafka:
	$(PYTHON) scripts/local_kafka.py fetch

bench: .bench/.installed kafka ## Print the tables of docs/performance.md, measured on the compiled wheel
	.bench/venv/bin/pip install -q -c constraints.txt .
	for name in $(BENCHMARKS); do PYTHONPATH=scripts .bench/venv/bin/python benchmarks/$$name.py || exit 1; done

proto: .venv/.dev ## Generate src/tieline/v1 from proto/
	$(BIN)/python scripts/generate_proto.py

manifests: .venv/.dev ## Generate the dashboards, and the production overlay's topics, users and NEMOs
	$(BIN)/python scripts/manifests.py

constraints: ## Pin the newest versions that work together
	$(PYTHON) -m venv --clear .bench/pins
	.bench/pins/bin/pip install -q -e '.[dev]'
	.bench/pins/bin/pip freeze --exclude-editable > constraints.txt

clean:
	rm -rf .venv .kafka .bench build

.venv/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q --no-compile -c constraints.txt -e .
	touch $@

.venv/.dev: .venv/.installed
	$(BIN)/pip install -q --no-compile -c constraints.txt -e '.[dev]'
	touch $@

# assume-framework needs other versions of several libraries, so it has an environment of its own.
.bench/.installed: benchmarks/peers.txt benchmarks/assume.txt
	$(PYTHON) -m venv .bench/venv
	.bench/venv/bin/pip install -q -c constraints.txt -r benchmarks/peers.txt
	$(PYTHON) -m venv .bench/assume
	.bench/assume/bin/pip install -q -r benchmarks/assume.txt
	touch $@
