# The fault tests. The Makefile includes this file.

RUNS ?= 1
# Each test has a cluster of its own, which mostly waits.
AT_ONCE ?= 5
SHORT_CHAOS := (NetworkFaults|Restarts)/(Minority|Pause|Recreate)
LENGTH ?= 30s

.PHONY: test-chaos test-chaos-short test-linearizability

test-chaos: image renderer ## Inflict faults on clusters in Docker, as root; takes RUNS, ONLY and AT_ONCE
	$(call need,nsenter nft)
	$(GO) test -c -tags chaos -o bin/chaos.test ./node/chaos
	@export CHAOS_IMAGE="$$(docker image inspect --format '{{.Id}}' $(IMAGE))"; \
	for run in $$(seq $(RUNS)); do \
		echo "run $$run of $(RUNS)"; \
		bin/chaos.test -test.v -test.parallel $(AT_ONCE) -test.run '$(ONLY)' $(CHAOS_FLAGS) || exit 1; \
	done
	$(if $(ONLY),,$(MAKE) test-linearizability)

test-chaos-short: ONLY = $(SHORT_CHAOS)
test-chaos-short: test-chaos ## Run three of the fault scenarios, in about a minute

test-linearizability: image renderer ## Check clients' histories under faults, as root; takes LENGTH, SEED and ONLY
	$(call need,nsenter nft)
	$(MAKE) image IMAGE=$(IMAGE)-unfenced TAGS=unfenced
	$(GO) test -c -tags chaos -o bin/linearizability.test ./node/chaos/linearizability
	CHAOS_IMAGE=$(IMAGE) bin/linearizability.test -test.v -test.parallel 3 -test.run '$(ONLY)' \
		-unfenced-image $(IMAGE)-unfenced -length $(LENGTH) -seed $(SEED)
