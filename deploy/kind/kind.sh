#!/bin/bash
# Runs the Helm chart on kind, for `make kind-up`, `kind-upgrade` and `kind-down`.
set -euo pipefail
cd "$(dirname "$0")"

# The context is named every time, so that no other cluster is ever touched.
kubectl() { command kubectl --context=kind-slotd --namespace=default "$@"; }
helm() { command helm --kube-context=kind-slotd --namespace=default "$@"; }

fail() {
	echo "$*" >&2
	exit 1
}

# release loads the image, and installs or upgrades the chart. Its arguments go to helm.
release() {
	local repository=$IMAGE tag=latest id
	if [[ ${IMAGE##*/} == *:* ]]; then
		repository=${IMAGE%:*} tag=${IMAGE##*:}
	fi
	kind load docker-image "$IMAGE" --name slotd
	id=$(docker image inspect --format '{{.Id}}' "$IMAGE") # a new image under its old tag restarts the pods too
	if ! helm upgrade slotd ../helm/slotd --values=values.yaml --wait --timeout=10m \
		--set-string="image.repository=$repository,image.tag=$tag,podAnnotations.image-id=$id" "$@"; then
		kubectl get pods --selector=app.kubernetes.io/instance=slotd --output=wide
		kubectl logs --selector=app.kubernetes.io/instance=slotd,app.kubernetes.io/component=job --tail=50
		fail "The release has failed. To repair a degraded cluster, run: make kind-up HELM_FLAGS=--set=jobs.checkBeforeUpgrade=false"
	fi
}

up() {
	local clusters
	clusters=$(kind get clusters)
	grep -qx slotd <<<"$clusters" || kind create cluster --config kind.yaml --wait 5m
	release --install "$@"
	echo "The cluster is up. Try:"
	echo "  export REDISCLI_AUTH=\$(kubectl --context=kind-slotd get secret slotd --output='jsonpath={.data.password}' | base64 -d)"
	echo "  redis-cli -c -p 30000 SET greeting hello"
}

case "${1:-}" in
up) up "${@:2}" ;;
upgrade) release "${@:2}" ;;
down) kind delete cluster --name slotd ;;
*) fail "usage: IMAGE=NAME:TAG kind.sh up|upgrade|down [FLAG FOR HELM...]" ;;
esac
