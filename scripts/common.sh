# shellcheck shell=bash
# What the scripts share. Source it first.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cd "$root"
# Debian's Python, meson and scapy, whatever else is installed.
export PATH=/usr/bin:$PATH:/usr/sbin:/sbin
export PYTHONDONTWRITEBYTECODE=1

build_packages=(gcc meson ninja-build pkg-config libdpdk-dev libglib2.0-dev libyaml-dev libnuma-dev
	libpcap-dev libjansson-dev libevent-dev libsystemd-dev libbsd-dev libmnl-dev libssl-dev libarchive-dev
	libsqlite3-dev zlib1g-dev libfixbuf-dev libcmocka-dev lowdown)

fail() {
	echo "$(basename "$0"): $*" >&2
	exit 1
}

# Installs those of the named Debian packages that are missing.
install_packages() {
	local missing=() package sudo=()
	for package in "$@"; do
		dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
	done
	((${#missing[@]})) || return 0
	command -v apt-get >/dev/null || fail "install these, or their equivalents: ${missing[*]}"
	((EUID == 0)) || sudo=(sudo)
	echo "Installing ${missing[*]}" >&2
	"${sudo[@]}" apt-get update -qq
	"${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
		"${missing[@]}" >/dev/null
}

# build DIRECTORY [MESON OPTION...]
build() {
	local directory=$1 log
	shift
	install_packages "${build_packages[@]}"
	log=$(if [[ -f $directory/build.ninja ]]; then
		meson configure "$directory" -Dtests=true "$@"
	else
		meson setup "$directory" -Dtests=true "$@"
	fi 2>&1) || fail "$log"
	echo "Building in $directory/" >&2
	log=$(ninja -C "$directory" 2>&1) || fail "$(grep -v '^\[' <<<"$log")"
}

# The packages of clang and its sanitizer runtimes.
clang_packages() {
	install_packages clang
	echo clang "libclang-rt-$(clang -dumpversion | cut -d. -f1)-dev"
}

install_vm_packages() {
	install_packages qemu-system-x86 busybox-static cpio kmod xz-utils systemd tcpdump procps
	compgen -G '/boot/vmlinuz-6.1[2-9]*' >/dev/null || install_packages linux-image-6.12-amd64
}

# install_beside_frr PROGRAM PACKAGE...: adds packages to FRR's Debian 13, where no service starts, unless it has the program.
install_beside_frr() {
	local system=/var/cache/srv6fwd/frr
	[[ ! -x $system/usr/bin/$1 ]] || return 0
	scripts/frr install
	echo "Installing ${*:2} under $system" >&2
	DEBIAN_FRONTEND=noninteractive chroot "$system" sh -c \
		"apt-get update -qq; apt-get install -y -qq --no-install-recommends ${*:2}" >/dev/null 2>&1 ||
		fail "${*:2} could not be installed in $system"
}

# Its tshark knows RFC 9487.
install_collectors() {
	install_beside_frr sfcapd nfdump nfdump-sflow pmacct tshark
}

# Debian 12's GoBGP drops the routes of pseudowires. That of Debian 13 also runs outside its own system.
agent_packages=(python3-grpcio python3-protobuf python3-yaml)
# shellcheck disable=SC2034
gobgpd=/var/cache/srv6fwd/frr/usr/bin/gobgpd
install_gobgp() {
	install_packages "${agent_packages[@]}"
	install_beside_frr gobgpd gobgpd
}

# bootstrap_debian SUITE DIRECTORY [PACKAGE...]: installs a Debian release there, unless it has one.
bootstrap_debian() {
	local suite=$1 directory=$2 mirror
	[[ ! -d $directory ]] || return 0
	install_packages debootstrap debian-archive-keyring
	# shellcheck disable=SC2016
	mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
	echo "Installing Debian $suite under $directory" >&2
	rm -rf "$directory.new"
	mkdir -p "$directory.new"
	debootstrap --variant=minbase "$suite" "$directory.new" ${mirror:+"$mirror"} /usr/share/debootstrap/scripts/sid \
		>/dev/null || fail "Debian $suite could not be installed; see $directory.new/debootstrap/debootstrap.log"
	printf '#!/bin/sh\nexit 101\n' >"$directory.new/usr/sbin/policy-rc.d"
	chmod +x "$directory.new/usr/sbin/policy-rc.d"
	DEBIAN_FRONTEND=noninteractive chroot "$directory.new" apt-get install -y -qq --no-install-recommends \
		systemd-standalone-sysusers "${@:3}" >/dev/null 2>&1 || fail "${*:3} could not be installed in $directory.new"
	mv "$directory.new" "$directory"
}
