# Packages, the image and the example clusters. The Makefile includes this file.

PROGRAMS := ./node/cmd/slotd ./clustertool
PREFIX ?= /usr/local
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64
IMAGE ?= slotd:dev
ifndef VERSION
VERSION := $(patsubst v%,%,$(shell git describe --tags --always --dirty 2>/dev/null || echo devel))
endif
# Packages must name somebody. Whoever publishes them sets this.
MAINTAINER ?= unofficial build
TOOLS ?= $(CURDIR)/bin
NFPM_VERSION := 2.48.0
NFPM := $(TOOLS)/nfpm-$(NFPM_VERSION)/nfpm
COMPOSE ?= $(shell docker compose version >/dev/null 2>&1 && echo docker compose || echo docker-compose)

build_release = $(GO) build -tags '$(TAGS)' -trimpath -ldflags '-s -w -X github.com/slotd/slotd/internal/version.release=$(VERSION)'
compose = cd deploy/compose && IMAGE=$(IMAGE) $(COMPOSE)

# $(call need,PROGRAM...) names those that are missing, before any work is done.
need = @missing=; for program in $(1); do command -v "$$program" >/dev/null || missing="$$missing $$program"; done; \
	[ -z "$$missing" ] || { echo "make $@ needs these programs, which are not on PATH:$$missing" >&2; exit 1; }

.PHONY: install dist image compose-up compose-down kind-up kind-upgrade kind-down renderer test-manifests test-packages

install: ## Install both programs in PREFIX/bin; takes PREFIX and DESTDIR
	$(build_release) -o bin/release/ $(PROGRAMS)
	mkdir -p "$(DESTDIR)$(PREFIX)/bin"
	install -m 755 bin/release/slotd bin/release/clustertool "$(DESTDIR)$(PREFIX)/bin"

$(NFPM):
	GOBIN="$(@D)" $(GO) install github.com/goreleaser/nfpm/v2/cmd/nfpm@v$(NFPM_VERSION)

dist: $(NFPM) ## Write archives and packages for each of PLATFORMS, the chart and their checksums to dist/
	rm -rf dist bin/dist
	$(build_release) -o bin/dist/host/ $(PROGRAMS)
	$(GO) run ./deploy/internal/extras bin/dist/host bin/dist/extras
	set -e; for platform in $(PLATFORMS); do \
		os=$${platform%/*} arch=$${platform#*/}; \
		GOOS=$$os GOARCH=$$arch $(build_release) -o bin/dist/slotd-$(VERSION)-$$os-$$arch/ $(PROGRAMS); \
	done
	VERSION='$(VERSION)' NFPM='$(NFPM)' MAINTAINER="$(MAINTAINER)" deploy/packages/dist.sh $(PLATFORMS)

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
	$(call need,docker kind kubectl helm)
	$(MAKE) image
	IMAGE=$(IMAGE) deploy/kind/kind.sh $(@:kind-%=%) $(HELM_FLAGS)
kind-up: ## Run the Helm chart on kind, or make it match deploy/kind/values.yaml; takes HELM_FLAGS
kind-upgrade: ## Build the image again, and restart the pods one at a time

kind-down: ## Delete the kind cluster, with its data
	$(call need,docker kind)
	deploy/kind/kind.sh down

renderer:
	$(GO) -C test build -o ../bin/render ./cmd/render

test-manifests: renderer ## Check the chart against the Kubernetes API types and the programs, and kind.sh against kubectl
	$(GO) -C test test $(TEST_FLAGS) ./manifests

test-packages: renderer ## Install from a clone, an archive and a deb, embed a node, and run Compose (needs root, git, rpm and Docker)
	$(GO) -C test test $(TEST_FLAGS) -timeout 30m ./packages
