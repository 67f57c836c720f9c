#!/bin/bash
# Runs slotd on kind, for `make kind-up`, `kind-upgrade` and `kind-down`.
set -euo pipefail
cd "$(dirname "$0")"

# services.yaml and kind.yaml have a NodePort for this many pods.
max_pods=10

# The context is named every time, so that no other cluster is ever touched.
kubectl() { command kubectl --context kind-slotd --namespace default "$@"; }

fail() {
	echo "$*" >&2
	exit 1
}

listed_pods() { sed -nE 's/^ *- (slotd-[0-9]+)\.slotd:6379 *$/\1/p' cluster.yaml; }

count_listed_pods() {
	local count=0 pod
	for pod in $(listed_pods); do
		[ "$pod" = "slotd-$count" ] || fail "deploy/kind/cluster.yaml lists $pod where a StatefulSet has slotd-$count"
		count=$((count + 1))
	done
	[ $count -eq "$(grep -c '^ *-' cluster.yaml)" ] || fail "deploy/kind/cluster.yaml must list each node as: - slotd-N.slotd:6379"
	[ $count -ge 1 ] && [ $count -le $max_pods ] || fail "deploy/kind/cluster.yaml lists $count nodes, and must list 1 to $max_pods"
	echo $count
}

count_running_pods() {
	local count
	count=$(kubectl get statefulset slotd --ignore-not-found --output 'jsonpath={.spec.replicas}') || exit
	echo "${count:-0}"
}

with_image() { sed "s|image: slotd:dev|image: $IMAGE|" "$1"; }

run_pods() {
	with_image statefulset.yaml | sed "s/^  replicas: .*/  replicas: $1/" | kubectl apply --filename -
}

await_pods() { kubectl rollout status statefulset/slotd --timeout 10m; }

# Each pod's zone is its kind node, so that a primary and its replica are on different ones.
cluster_with_zones() {
	local pod zone
	grep -v '^ *-' cluster.yaml
	for pod in $(listed_pods); do
		zone=$(kubectl get pod "$pod" --output 'jsonpath={.spec.nodeName}') || exit
		echo "  - {addr: \"$pod.slotd:6379\", zone: $zone}"
	done
}

run_job() {
	local cluster
	cluster=$(cluster_with_zones)
	kubectl delete job/slotd-apply configmap/slotd-cluster --ignore-not-found --cascade foreground
	kubectl create configmap slotd-cluster --from-literal "cluster.yaml=$cluster"
	with_image job.yaml | kubectl apply --filename -
	if ! kubectl wait job/slotd-apply --for condition=complete --timeout 10m; then
		kubectl logs --selector app.kubernetes.io/name=slotd-apply --tail 50
		fail "clustertool apply has not finished. No pod was removed; run make kind-up again."
	fi
}

up() {
	local wanted running clusters secret index
	wanted=$(count_listed_pods)
	clusters=$(kind get clusters)
	grep -qx slotd <<<"$clusters" || kind create cluster --config kind.yaml --wait 5m
	kind load docker-image "$IMAGE" --name slotd

	secret=$(kubectl get secret slotd --ignore-not-found --output name)
	[ -n "$secret" ] || ../secrets.sh password cluster-secret | kubectl create secret generic slotd --from-env-file /dev/stdin
	kubectl apply --filename services.yaml --filename budget.yaml

	# Pods are added before the Job, and removed only once it has drained them.
	running=$(count_running_pods)
	run_pods $((wanted > running ? wanted : running))
	await_pods
	run_job
	if [ "$wanted" -lt "$running" ]; then
		run_pods "$wanted"
		for ((index = wanted; index < running; index++)); do
			kubectl delete persistentvolumeclaim "data-slotd-$index" # this waits for the pod to go
		done
	fi
	await_pods

	echo "The cluster is up. Try:"
	echo "  export REDISCLI_AUTH=\$(kubectl --context kind-slotd get secret slotd -o 'jsonpath={.data.password}' | base64 -d)"
	echo "  redis-cli -c -p 30000 SET greeting hello"
}

upgrade() {
	local running
	running=$(count_running_pods)
	[ "$running" -gt 0 ] || fail "no pod is running: run make kind-up"
	kind load docker-image "$IMAGE" --name slotd
	run_pods "$running"
	kubectl rollout restart statefulset/slotd # the image may be new under its old tag
	await_pods
}

case "${1:-}" in
up) up ;;
upgrade) upgrade ;;
down) kind delete cluster --name slotd ;;
*) fail "usage: IMAGE=NAME:TAG kind.sh up|upgrade|down" ;;
esac
