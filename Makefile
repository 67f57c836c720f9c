GO ?= go

# Static binaries, and tests that need no C compiler. Only test-race overrides it.
export CGO_ENABLED = 0

# The test cache does not see the programs that tests build and run, and lint runs vet.
# Many tests wait for processes, so more packages run at once than a small machine has cores.
TEST_FLAGS := -count=1 -vet=off -p 4 -exec 'env -u GOGC -u GOMAXPROCS'

# Compiling is most of a first run. It is quicker without debug tables, with a lazier
# collector, and without optimising large packages that tests spend little time in.
UNOPTIMISED := github.com/redis/... github.com/hashicorp/... github.com/miekg/... github.com/prometheus/... \
	k8s.io/... sigs.k8s.io/... helm.sh/... github.com/google/gnostic-models/... github.com/chromedp/... \
	github.com/minio/... github.com/charmbracelet/... charm.land/... github.com/tinylib/... github.com/spf13/... gopkg.in/... \
	google.golang.org/... golang.org/x/net/... net/http/... $(addprefix github.com/slotd/slotd/,clustertool/... node/bench node/e2e node/internal/testkit/testbed)
TEST_GOFLAGS := -gcflags=all=-dwarf=false $(foreach p,$(UNOPTIMISED),'-gcflags=$(p)=-dwarf=false -N -l')
TEST_TARGETS := test test-slow test-peers test-upgrade test-locks test-race test-invariants test-manifests test-views renderer
$(TEST_TARGETS): export GOGC = 400
$(TEST_TARGETS): export GOFLAGS := $(shell $(GO) env GOFLAGS) $(TEST_GOFLAGS)

GOLANGCI_VERSION := 2.15.0

# The packages in which goroutines share memory, as patterns of their paths.
RACE_PACKAGES := gossip$$ migrate$$ node$$ node/internal/(cluster(/moves|/quorum)?$$|commands/(listcmd|pubsubcmd|scriptcmd|searchcmd)|data/(arena|journal|store|types/zset)|engine$$|network/server|persistence(/aof|/snapshot)?$$|proxy|pubsub|replication|sentinel$$) internal/spool

# With these, a first run of make test would take more than five minutes on two cores.
SLOW_PACKAGES := node/(e2e|bench|internal/testkit/life) gossip/internal/simulator clustertool(/internal/(cli|transfer|watch))?$$

# The packages that check themselves more closely under the invariants tag.
INVARIANT_PACKAGES := node/internal/(data/(arena|store)|cluster/quorum/rules)

# Tags change these. They are linted apart, or all that imports them would be compiled once more.
TAGGED_PACKAGES := ./node/internal/data/arena ./node/internal/data/store ./node/internal/cluster/quorum/rules

packages = $(shell $(GO) list ./... | grep -E $(foreach p,$(1),-e '/slotd/slotd/$(p)'))

# test-peers runs the tests that the peers tag adds, not the others again.
PEER_FILES = $(shell grep -rl --include='*_test.go' '^//go:build .*peers' .)
PEER_TESTS = $(shell sed -nE 's/^func (Test[A-Za-z0-9_]+).*/\1/p' $(PEER_FILES) /dev/null | sort -u | paste -sd'|' -)

include deploy/deploy.mk
include node/chaos/chaos.mk

.DEFAULT_GOAL := build
.PHONY: build cluster test test-slow test-peers test-upgrade test-locks test-views test-race test-invariants transcripts differential sim test-life linter lint bench clean help

build: ## Build bin/slotd and bin/clustertool
	$(GO) build -o bin/ ./node/cmd/slotd ./clustertool

cluster: build ## Build, then start a local cluster on ports from 7000
	bin/clustertool up

# The server comes first, or the tests that start it would compile it beside go test.
# Four compilers at once leave no core for further threads, which would only spin.
test: export GOMAXPROCS = 1
test: ## Run the tests that need only Go, but for the slow ones
	$(GO) build -p 4 -o bin/test/ ./node/cmd/slotd
	$(GO) test $(TEST_FLAGS) $(filter-out $(call packages,$(SLOW_PACKAGES)),$(shell $(GO) list ./...))

test-slow: ## Run the end-to-end tests of both programs, the cluster simulator, the life test and the benchmark's tests
	$(GO) test $(TEST_FLAGS) $(call packages,$(SLOW_PACKAGES))
	$(GO) test $(TEST_FLAGS) ./gossip/internal/simulator -run 'Chaos|BadNetwork|SpreadEvenly|TestScenarios' -seed 61 -seeds 140

test-peers: ## Run the tests against Redis and real clients
	$(GO) test $(TEST_FLAGS) -tags peers -run '^($(PEER_TESTS))$$' $(sort $(dir $(PEER_FILES)))

# The release from which a cluster must upgrade, and to which it must roll back.
RELEASED := 39bd9a8
RELEASED_BIN := $(CURDIR)/bin/$(RELEASED)

test-upgrade: $(RELEASED_BIN)/slotd ## Upgrade clusters from the last release, node by node and under writes
	$(GO) test $(TEST_FLAGS) -tags upgrade ./node/e2e -run '^TestUpgrade$$' -released '$(RELEASED_BIN)'

$(RELEASED_BIN)/slotd:
	@git cat-file -e '$(RELEASED)^{commit}' || { echo "this clone lacks the released commit $(RELEASED): fetch the whole history"; exit 1; }
	source=$$(mktemp -d) && trap 'rm -rf "$$source"' EXIT && git archive $(RELEASED) | tar -xC "$$source" && \
		$(GO) -C "$$source" build -o '$(RELEASED_BIN)/' ./clustertool && $(GO) -C "$$source" build -o '$@' ./node/cmd/slotd

test-locks: ## Run the redsync lock library on a cluster, through a failover
	$(GO) -C test test $(TEST_FLAGS) ./locks

test-views: ## Look at the console in Chromium and at top in tmux; SCREENSHOTS names a folder for pictures
	$(GO) -C test test $(TEST_FLAGS) ./views $(if $(SCREENSHOTS),-screenshots '$(abspath $(SCREENSHOTS))')

test-race: ## Run the concurrent packages under the race detector (needs a C compiler)
	CGO_ENABLED=1 $(GO) test $(TEST_FLAGS) -race $(call packages,$(RACE_PACKAGES))

test-invariants: ## Run the store's tests with closer checks, and plant faults in the quorum's rules
	$(GO) test $(TEST_FLAGS) -tags invariants $(call packages,$(INVARIANT_PACKAGES))

transcripts: ## Record redis-server's replies into the transcripts; ONLY=strings/set picks one
	$(GO) test $(TEST_FLAGS) -tags peers ./node/internal/testkit/oracle -run 'TestTranscriptsOnRedis/$(ONLY)' -record

COMMANDS ?= 1000000
SEED ?= 1
differential: ## Send the same random commands to slotd and redis-server; takes COMMANDS and SEED
	$(GO) test $(TEST_FLAGS) -timeout 0 -tags peers ./node/internal/testkit/oracle -run 'TestDifferential$$' -commands $(COMMANDS) -seed $(SEED)

SEEDS ?= 20000
QUORUM_SEEDS ?= 100000
NODES ?= 1000
SENTINEL_SEEDS ?= 5000
sim: ## Run the simulators for long; takes SEED, SEEDS, NODES and SENTINEL_SEEDS
	$(GO) test $(TEST_FLAGS) -timeout 0 -v ./node/internal/sentinel/simulator -run TestChaos -seed $(SEED) -seeds $(SENTINEL_SEEDS)
	$(GO) test $(TEST_FLAGS) -timeout 0 -v ./gossip/internal/simulator -seed $(SEED) -seeds $(SEEDS) -nodes $(NODES)
	$(GO) test $(TEST_FLAGS) -timeout 0 -v ./node/internal/cluster/quorum/rules -seed $(SEED) -seeds $(QUORUM_SEEDS)

LIVES ?= 5000
test-life: ## Run whole clusters through random faults, against the loss table; takes SEED and LIVES
	$(GO) test $(TEST_FLAGS) -timeout 0 -v ./node/internal/testkit/life -run 'Life$$' -seed $(SEED) -seeds $(LIVES)

LINTER = $(shell for linter in golangci-lint "$$($(GO) env GOPATH)/bin/golangci-lint"; do \
	[ "$$("$$linter" version --short 2>/dev/null)" = $(GOLANGCI_VERSION) ] && echo "$$linter" && exit; done; \
	echo $(CURDIR)/bin/lint-$(GOLANGCI_VERSION)/golangci-lint)

linter:
	@command -v "$(LINTER)" >/dev/null || { echo "building golangci-lint $(GOLANGCI_VERSION), which takes a few minutes"; \
		GOBIN="$(dir $(LINTER))" $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v$(GOLANGCI_VERSION); }

# The renderer gets only the linters that need not analyse all of Kubernetes' client, and shares its compiled form with the tests.
lint: linter ## Run golangci-lint on both modules, building it into bin/ if the right version is missing
	"$(LINTER)" run
	"$(LINTER)" run --build-tags invariants $(TAGGED_PACKAGES)
	"$(LINTER)" run --build-tags unfenced ./node/internal/cluster/quorum/rules
	cd test && export GOFLAGS="$$($(GO) env GOFLAGS) $(TEST_GOFLAGS)" && "$(LINTER)" run ./internal/... ./locks ./manifests ./packages ./views && \
		"$(LINTER)" run --enable-only errcheck,ineffassign,misspell ./cmd/...

PEER ?= redis-server

bench: build ## Measure slotd beside PEER, a path to redis-server or valkey-server; BENCH='-list' shows the scenarios
	$(GO) run ./node/bench -bin bin -peer $(PEER) $(BENCH)

clean: ## Remove bin/ and dist/
	rm -rf bin dist

help: ## List these targets
	@awk -F':.*## ' '/^[a-z-]+:.*## / { printf "  %-16s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)
