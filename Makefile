# `make dev` and `make test` need only Rust and a C compiler. The other targets also use the tools
# that `make tools` installs into .venv, or the same tools from your PATH.

export PATH := $(CURDIR)/.venv/bin:$(PATH)
export SAM_CLI_TELEMETRY := 0

PORT ?= 5000
APP_PORT ?= 3000
STACK ?= postern
ARCH ?= x86_64
# The commit of the last release. Programs that were written against it must still compile.
LAST_RELEASE := bc050b5c7100c1f772b1818598cb8cf62b6c9276
TARGET := $(or $(CARGO_TARGET_DIR),target)
TEST := cargo test --locked --package postern --package postern-shared --package postern-api-tests
POSTERN := cargo run --quiet --locked --package postern --
# The functions that take most requests, and so get link-time optimisation.
LTO ?= login refresh-token me verify-token authorizer token userinfo
# With their bitcode kept, the dependencies compile once for these and the rest. RUSTFLAGS replaces the
# flags of .cargo/config.toml and the CPU that cargo lambda would name, so those are repeated.
CPU := $(if $(filter arm64,$(ARCH)),neoverse-n1,haswell)
UNKNOWN := $(filter-out $(basename $(notdir $(wildcard functions/src/bin/*.rs))),$(LTO))
WITH_LTO = $(if $(UNKNOWN),$(error LTO names $(UNKNOWN), which is not in functions/src/bin)) \
  LTO="$(LTO)" RUSTC_WORKSPACE_WRAPPER="$(CURDIR)/infra/scripts/rustc-lto" \
  RUSTFLAGS="-Ctarget-cpu=$(CPU) -Cforce-unwind-tables=no $(RUSTFLAGS) -Cembed-bitcode=yes"
NEED_FUNCTION = test -n "$(FUNCTION)" || { echo "Name one of these as FUNCTION=:" $(basename $(notdir $(wildcard infra/events/*.json))) >&2; exit 2; }
EVENT ?= infra/events/$(FUNCTION).json

.PHONY: help dev example client node-parts test sweep invoke sam-invoke sam-api sam-test build sam-build deploy dist tools lint check-release e2e bench openapi template

help:
	@sed -n 's/^\([a-z0-9-]*\):.*## \(.*\)/\1\t\2/p' Makefile

dev: ## Serve the API on this machine [PORT=8000 COMPAT=knox ARGS=--no-rate-limits]
	cargo run --locked --package postern -- dev --port $(PORT) $(if $(COMPAT),--compat $(COMPAT)) $(ARGS)

example: infra/example/node_modules infra/client/dist ## The same with a few users, and a notes app that they sign in to. Needs Node [APP_PORT=3001]
	cargo build --locked --package postern
	@PORT=$(PORT) APP_PORT=$(APP_PORT) node infra/example/start.js $(TARGET)/debug/postern

client: infra/client/node_modules ## Pack the browser client into dist/
	@mkdir -p dist
	npm pack --silent ./infra/client --pack-destination dist

test: ## Run the Rust tests, all but the long ones
	@rm -f $(TARGET)/tmp/dynamodb-calls.jsonl
	$(TEST) -- --skip sweep:: --skip model::

sweep: ## Run the long Rust tests: every fault at every call, random runs, and the main flows behind an HTTP API
	$(TEST) --test api -- sweep:: model::
	GATEWAY=http $(TEST) --test api -- native:: sessions::lifecycle:: compat:: pages:: admin::api:: \
	  --skip gateways:: --skip double_click::

invoke: ## Run one function on its sample event, without Docker: FUNCTION=login [EVENT=file]
	@$(NEED_FUNCTION)
	cargo build --locked --package postern --package postern-functions --bin postern --bin $(FUNCTION)
	@$(TARGET)/debug/postern invoke $(TARGET)/debug/$(FUNCTION) --event $(EVENT) $(ARGS)

sam-invoke: ## The same with `sam local invoke`, in a container: FUNCTION=login [EVENT=file]
	@$(NEED_FUNCTION)
	cargo build --locked --package postern
	@$(TARGET)/debug/postern sam invoke $(FUNCTION) --event $(EVENT) --arch $(ARCH) $(ARGS)

sam-api: ## Serve the API on port 5001 with `sam local start-api`
	cargo build --locked --package postern
	@$(TARGET)/debug/postern sam start-api --arch $(ARCH) $(ARGS)

sam-test: tools ## As root, with podman, runc and busybox-static: both of those, from register to login
	pytest infra/tests/sam $(ARGS)

build: ## Build every function into target/lambda [ARCH=arm64]
	@infra/scripts/need cargo-lambda
	$(WITH_LTO) cargo lambda build --release --locked --package postern-functions $(if $(filter arm64,$(ARCH)),--arm64)

# One cargo run builds the functions side by side. SAM then finds each one done.
sam-build: $(if $(RESOURCE),,build)
	$(WITH_LTO) sam build $(RESOURCE) --parameter-overrides Architecture=$(ARCH)

deploy: ## Build and deploy to AWS: SENDER=auth@example.com [STACK=name GATEWAY=http PARAMS="AppName=Acme"]
	@infra/scripts/need cargo cargo-lambda sam
	@test -n "$(SENDER)" || { echo "Give the email address to send from: make deploy SENDER=auth@example.com" >&2; exit 2; }
	cargo build --locked --package postern
	@$(TARGET)/debug/postern deploy --stack "$(STACK)" --arch "$(ARCH)" --sender "$(SENDER)" \
	  $(if $(GATEWAY),--gateway "$(GATEWAY)") $(ARGS) -- $(PARAMS)

dist: build ## Pack the CLI, the functions and the template into dist/
	cargo build --release --locked --package postern
	@infra/scripts/dist "$(TARGET)" "$(TARGET)/release/postern" "$(ARCH)" dist

tools: .venv/installed ## Install SAM, cargo lambda, the emulators and the linters

.venv/installed: infra/requirements.txt
	python3 -m venv .venv
	.venv/bin/pip install --quiet --requirement $<
	@touch $@

%/node_modules: %/package-lock.json
	@infra/scripts/need npm
	npm ci --prefix $* --ignore-scripts --no-audit --no-fund
	@touch $@

infra/client/dist: infra/client/node_modules docs/openapi/native.json $(filter-out %/schema.ts,$(wildcard infra/client/src/*.ts))
	npm run --silent --prefix infra/client build
	@touch $@

node-parts: infra/node_modules infra/example/node_modules infra/tests/e2e/guides/node_modules infra/client/dist

lint: tools node-parts ## Check the Rust, Python, TypeScript, JavaScript, shell, template and workflows
	cargo fmt --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	cargo clippy --locked --workspace --no-default-features --lib -- -D warnings
	ruff check infra && ruff format --check infra
	mypy --config-file infra/pyproject.toml infra/tests/e2e/support
	npm run --silent --prefix infra lint
	shellcheck .ci/run infra/scripts/*
	sam validate --lint --region us-east-1
	cfn-lint infra/deploy-role.yaml
	check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml
	zizmor --offline --quiet .github/workflows

check-release: ## Compile the last release's crates against today's libraries
	infra/scripts/check-last-release $(LAST_RELEASE) $(TARGET)

e2e: tools node-parts build ## After `make test sweep`: AWS's emulator, moto, SMTP, Chromium, OAuth clients, schemathesis
	cargo build --locked --package postern
	pytest infra/tests/e2e $(ARGS)

bench: build infra/node_modules ## Measure the release functions beside their peers [ARGS=warm]
	cargo build --release --locked --package postern --package postern-bench
	cd infra && { node -e 'new (require("better-sqlite3"))()' 2>/dev/null || npm rebuild better-sqlite3; }
	$(TARGET)/release/postern-bench $(ARGS)

openapi: ## Regenerate docs/openapi
	for api in native simplejwt camel flask knox; do $(POSTERN) openapi $$api > docs/openapi/$$api.json || exit; done

template: ## Regenerate template.yaml and docs/reference/settings.md
	cargo build --locked --package postern
	$(TARGET)/debug/postern template > template.yaml
	$(TARGET)/debug/postern settings > docs/reference/settings.md
