# shellcheck shell=bash disable=SC2154,SC2034
# The lab of `scripts/lab --frr`, in place of the static one. pe2 is plain Linux.
#
#   red1, blue1 --- pe1 === p --- pe2 --- red2, blue2
#
# The second link between pe1 and p passes through a bridge in "fiber", where it can fail silently.
routers=(pe1 p)
others=(pe2 fiber red1 blue1 red2 blue2)

has_srv6_kernel() {
	modprobe -qa vrf dummy veth tun bridge 2>/dev/null || true
	unshare -n sh -ec 'ip link add name red type vrf table 1; ip link add name sr0 up type dummy
		ip route add fc00::/48 encap seg6local action End flavors next-csid dev sr0' 2>/dev/null
}

start_frr() {
	scripts/frr start "$name-$1" "$state/$1.conf" "${@:2}"
}

stop_frr() {
	scripts/frr stop "$name-$1" "${@:2}"
}

# What srv6fwd does from pe1.yaml, done by hand.
set_up_linux_pe() {
	local table=10
	for vrf in red blue; do
		ip -n "$name-pe2" link add "$vrf" up type vrf table $((table++))
		ip -n "$name-pe2" link set "ce-$vrf" master "$vrf"
		ip -n "$name-pe2" address add 198.51.100.1/24 dev "ce-$vrf"
		ip -n "$name-pe2" address add 2001:db8:b::1/64 dev "ce-$vrf" nodad
	done
	inside pe2 ethtool -K core0 tx off >/dev/null
}

build_lab() {
	scripts/frr install
	has_srv6_kernel || fail "this kernel has no seg6 or no VRF; plain scripts/lab --frr boots one that has"
	cp config/frr/*.{yaml,conf} "$state"
	for node in pe1 p pe2; do inside "$node" sh -e config/frr/prepare.sh >/dev/null; done
	wire pe1 eth0 p eth0 1600
	wire pe1 eth1 fiber west 1600
	wire fiber east p eth1 1600
	wire p eth2 pe2 core0 1600
	ip -n "$name-fiber" link add fiber up type bridge mcast_snooping 0
	for end in west east; do ip -n "$name-fiber" link set "$end" master fiber; done
	wire pe1 eth2 red1 eth0 1500
	wire pe1 eth3 blue1 eth0 1500
	for vrf in red blue; do
		wire pe2 "ce-$vrf" "${vrf}2" eth0 1500
		host "${vrf}1" 192.0.2 2001:db8:a
		host "${vrf}2" 198.51.100 2001:db8:b
	done
	set_up_linux_pe
	for node in "${routers[@]}"; do start "$node"; done
	for node in pe1 p pe2; do start_frr "$node"; done
	hint="scripts/lab --frr in red1 ping -c 3 198.51.100.2"
}

stop_all() {
	for node in pe1 p pe2; do stop_frr "$node"; done
	for node in "${routers[@]}"; do stop "$node"; done
}

# Brings it up and shows it at work. In a VM it then gives a shell, if there is a terminal.
show() {
	install_packages iproute2 ethtool iputils-ping traceroute procps kmod
	[[ -x $program ]] || build build
	scripts/frr install
	if ! has_srv6_kernel; then
		[[ -z ${LAB_IN_VM:-} ]] || fail "the VM's kernel has no seg6 or VRF either"
		echo "This kernel has no seg6 or no VRF, so the lab runs in a VM."
		install_vm_packages
		exec python3 scripts/vm.py "LAB_IN_VM=$([[ -t 0 ]] && echo shell || echo demo) SRV6FWD=$program scripts/lab --frr"
	fi
	up frr
	echo "Waiting for IS-IS and BGP"
	timeout 180 sh -c "until ip netns exec $name-red1 ping -qc 1 -W 1 198.51.100.2; do sleep 1; done" >/dev/null ||
		fail "the VPN did not come up"
	for what in "routes --vrf red" sids kernel; do
		echo -e "\n\$ scripts/lab --frr ctl pe1 show $what"
		# shellcheck disable=SC2086
		"$program" show $what --socket "$state/pe1.sock"
	done
	echo -e "\n\$ $hint"
	inside red1 ping -c 3 198.51.100.2
	[[ ${LAB_IN_VM:-} != shell ]] || bash -i || true
}
