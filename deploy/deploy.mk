# Packages, the image and the example clusters. The Makefile includes this file.

PROGRAMS := ./node/cmd/slotd ./clustertool
PREFIX ?= /usr/local
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64
IMAGE ?= slotd:dev
ifndef VERSION
VERSION := $(patsubst v%,%,$(shell git describe --tags --always --dirty 2>/dev/null || echo devel))
endif
COMPOSE ?= $(shell docker compose version >/dev/null 2>&1 && echo docker compose || echo docker-compose)

build_release = $(GO) build -tags '$(TAGS)' -trimpath -ldflags '-s -w -X github.com/slotd/slotd/internal/version.release=$(VERSION)'
compose = cd deploy/compose && IMAGE=$(IMAGE) $(COMPOSE)

# $(call need,PROGRAM...) names those that are missing, before any work is done.
need = @missing=; for program in $(1); do command -v "$$program" >/dev/null || missing="$$missing $$program"; done; \
	[ -z "$$missing" ] || { echo "make $@ needs these programs, which are not on PATH:$$missing" >&2; exit 1; }

.PHONY: install dist image compose-up compose-down kind-up kind-upgrade kind-down test-manifests test-packages

install: ## Install both programs in PREFIX/bin; takes PREFIX and DESTDIR
	$(build_release) -o bin/release/ $(PROGRAMS)
	mkdir -p "$(DESTDIR)$(PREFIX)/bin"
	install -m 755 bin/release/slotd bin/release/clustertool "$(DESTDIR)$(PREFIX)/bin"

dist: ## Write an archive for each of PLATFORMS, and their checksums, to dist/
	rm -rf dist
	set -e; for platform in $(PLATFORMS); do \
		os=$${platform%/*} arch=$${platform#*/}; name=slotd-$(VERSION)-$$os-$$arch; \
		mkdir -p dist/$$name/deploy; \
		GOOS=$$os GOARCH=$$arch $(build_release) -o dist/$$name/ $(PROGRAMS); \
		cp -R README.md docs dist/$$name; \
		cp -R deploy/systemd deploy/monitoring dist/$$name/deploy; \
		tar -C dist -czf dist/$$name.tar.gz $$name; \
		rm -r dist/$$name; \
	done
	cd dist && $$(command -v sha256sum || echo shasum -a 256) *.tar.gz >SHA256SUMS

image: ## Build the container image; takes IMAGE and the build TAGS
	$(call need,docker)
	mkdir -p bin/image/data
	GOOS=linux $(build_release) -o bin/image/ $(PROGRAMS)
	chmod 755 bin/image/slotd bin/image/clustertool
	cp deploy/Dockerfile bin/image/
	docker build --quiet --tag $(IMAGE) bin/image

deploy/compose/.env:
	umask 077 && { echo COMPOSE_PROJECT_NAME=slotd; deploy/secrets.sh PASSWORD CLUSTER_SECRET; } >$@.new && mv $@.new $@

compose-up: deploy/compose/.env ## Start a cluster of six containers on ports from 7000
	$(call need,docker $(firstword $(COMPOSE)))
	$(MAKE) image
	$(compose) run --rm -T apply
	@echo 'Try: . deploy/compose/.env; REDISCLI_AUTH=$$PASSWORD redis-cli -c -p '"$${PORT_PREFIX:-700}0"

compose-down: deploy/compose/.env ## Remove those containers; COMPOSE_DOWN=--volumes removes their data too
	$(call need,docker $(firstword $(COMPOSE)))
	$(compose) down $(COMPOSE_DOWN)

kind-up kind-upgrade:
	$(call need,docker kind kubectl)
	$(MAKE) image
	IMAGE=$(IMAGE) deploy/kind/kind.sh $(@:kind-%=%)
kind-up: ## Run a cluster on kind, or resize it to match deploy/kind/cluster.yaml
kind-upgrade: ## Build the image again, and restart the pods one at a time

kind-down: ## Delete the kind cluster, with its data
	$(call need,docker kind)
	deploy/kind/kind.sh down

test-manifests: ## Check deploy/kind against the Kubernetes and kind API types, and against the programs
	$(GO) -C test test $(TEST_FLAGS) ./manifests

test-packages: ## Install from a clone and from an archive, embed a node, and run Compose (needs git and Docker)
	$(GO) -C test test $(TEST_FLAGS) -timeout 30m ./packages
