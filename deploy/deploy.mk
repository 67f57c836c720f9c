# Packages, the image and the example clusters. The Makefile includes this file.

PROGRAMS := ./node/cmd/slotd ./clustertool
IMAGE ?= slotd:dev

# $(call need,PROGRAM...) names those that are missing, before any work is done.
need = @missing=; for program in $(1); do command -v "$$program" >/dev/null || missing="$$missing $$program"; done; \
	[ -z "$$missing" ] || { echo "make $@ needs these programs, which are not on PATH:$$missing" >&2; exit 1; }

.PHONY: image

image: ## Build the container image; takes IMAGE
	$(call need,docker)
	mkdir -p bin/image/data
	GOOS=linux $(GO) build -ldflags '-s -w' -o bin/image/ $(PROGRAMS)
	cp deploy/Dockerfile bin/image/
	docker build --quiet --tag $(IMAGE) bin/image
