# The deb and the rpm. dist.sh runs nfpm in the folder of an archive's contents.
name: slotd
arch: ${PACKAGE_ARCH}
version: ${PACKAGE_VERSION}
version_schema: none
section: database
maintainer: ${MAINTAINER}
umask: 0o022
description: |-
  Redis Cluster node, with a tool to operate clusters
  slotd speaks the protocol of Redis, and reads its configuration and data files.
  clustertool forms, changes, watches and backs up a cluster.

contents:
  - {src: slotd, dst: /usr/bin/slotd, file_info: {mode: 0755}}
  - {src: clustertool, dst: /usr/bin/clustertool, file_info: {mode: 0755}}
  - {src: deploy/systemd/slotd@.service, dst: /usr/lib/systemd/system/slotd@.service}
  # CONFIG REWRITE replaces a file by renaming, so the node owns the folder too.
  - {dst: /etc/slotd, type: dir, file_info: {mode: 0750, owner: slotd, group: slotd}}
  - {src: deploy/slotd.conf, dst: /etc/slotd/slotd.conf, type: config|noreplace, file_info: {mode: 0640, owner: slotd, group: slotd}}
  - {dst: /var/lib/slotd, type: dir, file_info: {mode: 0750, owner: slotd, group: slotd}}
  - {src: man/*.1.gz, dst: /usr/share/man/man1/}
  - {src: man/*.5.gz, dst: /usr/share/man/man5/}
  - {src: completions/bash/*, dst: /usr/share/bash-completion/completions/}
  - {src: completions/fish/*, dst: /usr/share/fish/vendor_completions.d/}
  - {src: completions/zsh/*, dst: /usr/share/zsh/vendor-completions/, packager: deb}
  - {src: completions/zsh/*, dst: /usr/share/zsh/site-functions/, packager: rpm}
  - {src: THIRD-PARTY-NOTICES, dst: /usr/share/doc/slotd/THIRD-PARTY-NOTICES}
  - {src: README.md, dst: /usr/share/doc/slotd/README.md}
  - {src: docs, dst: /usr/share/doc/slotd/docs, type: tree}
  - {src: deploy/monitoring, dst: /usr/share/doc/slotd/deploy/monitoring, type: tree}

scripts:
  preinstall: ../scripts/preinstall.sh
  postinstall: ../scripts/reload.sh
  preremove: ../scripts/preremove.sh
  postremove: ../scripts/reload.sh

overrides:
  deb: {depends: [passwd]}
  rpm: {depends: [shadow-utils]}
