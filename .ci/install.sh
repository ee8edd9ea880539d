#!/usr/bin/env bash
# Install what the checks need beside Python's packages. Needs root on Debian 12.
set -euo pipefail

packages="chromium chromium-driver git iproute2 libsndfile1 poppler-utils procps
  munge slurm-client slurmctld slurmd gridengine-client gridengine-exec gridengine-master"
command -v npm >/dev/null || packages+=" nodejs npm"

missing=
for package in $packages; do
  [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>&1) == installed ]] || missing+=" $package"
done
[[ -n $missing ]] || exit 0

# The schedulers may run only in with_schedulers.sh's network namespace, never as system services.
policy=/usr/sbin/policy-rc.d
if [[ ! -e $policy ]]; then
  trap 'rm -f $policy' EXIT
  printf '#!/bin/sh\nexit 101\n' >$policy && chmod +x $policy
fi
debconf-set-selections <<'END'
gridengine-common shared/gridengineconfig boolean true
gridengine-common shared/gridenginecell string default
gridengine-common shared/gridenginemaster string localhost
END
apt-get update -qq
# shellcheck disable=SC2086 # a list of names
DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $missing >/dev/null
