#!/bin/bash
# Packs what `make dist` has built into dist/. Its arguments are the platforms.
set -euo pipefail
cd "$(dirname "$0")/../.."
umask 022

# A package's version starts with a digit, a later commit sorts after its tag, and a release candidate before.
case $VERSION in
[0-9]*.[0-9]*.[0-9]*) semver=$(sed -E 's/-([0-9]+)-g/+\1.g/; s/(\+.*)-dirty/\1.dirty/; s/-dirty/+dirty/' <<<"$VERSION") ;;
*) semver=0.0.0+${VERSION//[^A-Za-z0-9]/.} ;;
esac
PACKAGE_VERSION=$(tr - '~' <<<"$semver")
export PACKAGE_VERSION PACKAGE_ARCH

work=bin/dist
mkdir -p dist $work/scripts $work/chart
cp deploy/packages/{preinstall,preremove,reload}.sh $work/scripts
cp -RL deploy/helm/slotd $work/chart
sed -e "s/^version: .*/version: $semver/" -e "s/^appVersion: .*/appVersion: \"$VERSION\"/" deploy/helm/slotd/Chart.yaml >$work/chart/slotd/Chart.yaml
tar -C $work/chart -czf "dist/slotd-$semver.tgz" slotd

for platform; do
	name=slotd-$VERSION-${platform/\//-}
	mkdir -p "$work/$name/deploy"
	cp -R README.md docs $work/extras/* "$work/$name"
	cp -R deploy/systemd deploy/monitoring deploy/packages/slotd.conf "$work/$name/deploy"
	chmod -R a+rX,go-w "$work/$name"
	tar -C $work -czf "dist/$name.tar.gz" "$name"
	[ "${platform%/*}" = linux ] || continue
	PACKAGE_ARCH=${platform#*/}
	for packager in deb rpm; do
		(cd "$work/$name" && "$NFPM" package --config ../../../deploy/packages/nfpm.yaml --packager $packager --target ../../../dist/)
	done
done

cd dist
sums=$($(command -v sha256sum || echo shasum -a 256) -- *)
echo "$sums" >SHA256SUMS
