#!/usr/bin/env bash
# Installs, from Debian's packages and conda-forge's, the servers and the browser that some test suites need. The suites start their own.
set -euo pipefail

packages=(
  postgresql redis-server pgbouncer chromium
  prometheus # for its promtool
  rclone litmus cadaver libimage-exiftool-perl libnss-wrapper openssl
  openssh-server proftpd-core proftpd-mod-crypto libwrap0 samba smbclient apache2-bin
  ceph-mon ceph-osd radosgw python3-swift python3-keystone python3-keystonemiddleware memcached
)
# Its package conflicts with ProFTPD's, so it is only unpacked, to here.
vsftpd=/opt/nightshift-vsftpd
# Debian 12 has no Valkey, and its psql is too old for some connection parameters.
newer=/opt/nightshift-servers
newer_packages=(postgresql=18 valkey-server)

fail() {
  echo "error: cannot install the test servers: $1" >&2
  exit 1
}
export PATH="$PATH:/usr/sbin"
command -v apt-get >/dev/null || fail "there is no apt-get; use this system's package manager"

has_newer() { [[ -x $newer/bin/psql && -x $newer/bin/valkey-server ]]; }
micromamba=${1:-$(command -v micromamba || true)}
if ! has_newer && [[ -z $micromamba ]]; then
  echo "warning: there is no micromamba, so the tests that need ${newer_packages[*]} will be skipped" >&2
fi
lacks_newer() { [[ -n $micromamba ]] && ! has_newer; }

missing=()
for package in "${packages[@]}"; do
  [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
    missing+=("$package")
done
if ((${#missing[@]} == 0)) && [[ -x $vsftpd/usr/sbin/vsftpd ]] && ! lacks_newer; then
  echo 'The test servers are already installed.'
  exit
fi
if ((EUID != 0)); then
  command -v sudo >/dev/null || fail 'there is no sudo; run this as root'
  exec sudo bash "$0" "$micromamba"
fi

scratch=$(mktemp -d)
policy=/usr/sbin/policy-rc.d
preset=/run/systemd/system-preset/00-nightshift.preset
no_cluster=/etc/postgresql-common/createcluster.d/nightshift.conf
clean_up() {
  rm -f "$policy" "$preset" "$no_cluster"
  if [[ -e $scratch/policy || -L $scratch/policy ]]; then mv "$scratch/policy" "$policy"; fi
  rm -rf "$scratch"
}
if [[ -e $policy || -L $policy ]]; then mv "$policy" "$scratch/policy"; fi
trap clean_up EXIT
# Debian starts a service as it installs it unless the policy answers 101, and at boot unless preset.
printf '#!/bin/sh\nexit 101\n' >"$policy"
chmod 755 "$policy"
mkdir -p "$(dirname "$preset")"
echo 'disable *' >"$preset"
mkdir -p "$(dirname "$no_cluster")"
echo 'create_main_cluster = false' >"$no_cluster"
services() { find /etc/init.d -maxdepth 1 -type f -printf '%f\n' | sort; }
services >"$scratch/services"

export DEBIAN_FRONTEND=noninteractive
apt=(apt-get -qq -o Acquire::Retries=3 -o DPkg::Lock::Timeout=300 -o Dpkg::Options::=--force-unsafe-io)
# An unrelated source that is broken fails the update, and need not fail the install.
"${apt[@]}" update || echo 'warning: some package lists could not be updated' >&2
if ((${#missing[@]} > 0)); then
  "${apt[@]}" install --yes --no-install-recommends "${missing[@]}" >"$scratch/log" ||
    fail "$(tail -n 20 "$scratch/log")"
fi
for service in $(services | comm -13 "$scratch/services" -); do
  update-rc.d "$service" disable 2>/dev/null || true
done

(cd "$scratch" && "${apt[@]}" -o APT::Sandbox::User=root download vsftpd)
dpkg-deb --extract "$scratch"/vsftpd_*.deb "$vsftpd"
if lacks_newer; then
  "$micromamba" create --yes --quiet --prefix "$newer" --channel conda-forge "${newer_packages[@]}" >"$scratch/log" ||
    fail "$(tail -n 20 "$scratch/log")"
  missing+=("${newer_packages[@]}")
fi
echo "Installed: ${missing[*]} vsftpd"
