# shellcheck shell=bash disable=SC2154,SC2034
# The lab of `scripts/lab --evpn`, in place of the static one. core is plain Linux, and reflects the routes.
#
#   blue1, red1, wire1 --- pe1 ---+
#                        /        |
#          dual --- ce =         core --- pe3 --- blue3, red3, wire3
#                        \        |
#                blue2 --- pe2 ---+
#
# blue and red have the same MACs and addresses. dual is in blue. Each PE has a second link to core, for BGP.
routers=(pe1 pe2 pe3 ce)
others=(core dual blue1 blue2 blue3 red1 red3 wire1 wire3)
locators=('' fcbb:bb00:1::/48 fcbb:bb00:2::/48 2001:db8:b2:3::/64)

# station NODE NUMBER
station() {
	inside "$1" ethtool -K eth0 tx off >/dev/null
	ip -n "$name-$1" link set lo up
	ip -n "$name-$1" link set eth0 address "02:00:00:00:00:0$2"
	ip -n "$name-$1" address add "192.0.2.$2/24" dev eth0
}

# The customer's switch is Linux if its kernel can bond, and otherwise one more forwarder.
start_customer() {
	modprobe -q bonding max_bonds=0 2>/dev/null || true
	ip -n "$name-ce" link add uplink type bond mode 802.3ad miimon 10 xmit_hash_policy layer3+4 2>/dev/null || {
		start ce
		return
	}
	ip -n "$name-ce" link add switch up type bridge mcast_snooping 0
	for link in to-pe1 to-pe2; do
		ip -n "$name-ce" link set "$link" down
		ip -n "$name-ce" link set "$link" master uplink
	done
	for link in uplink host; do ip -n "$name-ce" link set "$link" up master switch; done
}

start_gobgp() {
	spawn "$1" "$1-gobgp" "${GOBGPD:-$gobgpd}" -f "$state/$1-gobgp.toml" --pprof-disable \
		--api-hosts "127.0.0.1:50051,unix://$state/$1-gobgp.sock"
}

start_agent() {
	spawn "$1" "$1-evpn" evpn/srv6fwd-evpn "$state/$1-evpn.yaml"
}

stop_gobgp() {
	stop "$1-gobgp"
}

stop_agent() {
	stop "$1-evpn"
}

agent() {
	evpn/srv6fwd-evpn "$state/$1-evpn.yaml" "${@:2}"
}

build_pe() {
	local pe=pe$1
	wire "$pe" core core "$pe" 1600
	ip -n "$name-core" address add "2001:db8:0:$1::1/64" dev "$pe" nodad
	ip -n "$name-core" route add "${locators[$1]}" via "2001:db8:0:$1::2"
	wire "$pe" bgp core "bgp$1" 1500
	ip -n "$name-core" address add "10.0.$1.1/24" dev "bgp$1"
	ip -n "$name-$pe" address add "10.0.$1.2/24" dev bgp
	ip -n "$name-$pe" link set lo up
	sed "s/\.N\./.$1./" config/evpn/gobgp-pe.toml >"$state/$pe-gobgp.toml"
	printf '\nnode-socket: %s\nsocket: %s\n' "$state/$pe.sock" "$state/$pe-evpn.sock" >>"$state/$pe-evpn.yaml"
}

# A DIRECTORY after `up` has files that replace those of config/evpn.
build_lab() {
	install_gobgp
	cp config/evpn/*.yaml "$state"
	[[ -z $1 ]] || (cd "$caller" && cp "$1"/*.yaml "$state")
	cp config/evpn/gobgp-reflector.toml "$state/core-gobgp.toml"
	for node in "${routers[@]}" "${others[@]:1}"; do disable_ipv6 "$node"; done
	inside core sh -c 'echo 1 >/proc/sys/net/ipv6/conf/all/forwarding; echo 0 >/proc/sys/net/ipv6/conf/default/accept_dad'
	ip -n "$name-core" link set lo up
	for number in 1 2 3; do build_pe "$number"; done
	for node in "${others[@]:2}"; do
		wire "pe${node: -1}" "${node%?}" "$node" eth0 1500
		station "$node" "${node: -1}"
	done
	for pe in pe1 pe2; do wire "$pe" ce ce "to-$pe" 1500; done
	wire ce host dual eth0 1500
	station dual 4
	for node in core pe1 pe2 pe3; do start_gobgp "$node"; done
	for pe in pe1 pe2 pe3; do
		start "$pe"
		start_agent "$pe"
	done
	start_customer
	hint="scripts/lab --evpn in blue3 ping -c 3 192.0.2.4"
}

stop_all() {
	for node in pe1 pe2 pe3 core; do
		stop_agent "$node"
		stop_gobgp "$node"
	done
	for node in "${routers[@]}"; do stop "$node"; done
}

# Brings it up and shows it at work.
show() {
	up
	echo "Waiting for BGP, LACP and the election"
	timeout 180 sh -c "until ip netns exec $name-blue3 ping -qc 1 -W 1 192.0.2.4; do sleep 1; done" >/dev/null ||
		fail "the service did not come up; the logs are in $state"
	echo -e "\n\$ scripts/lab --evpn agent pe1 show"
	agent pe1 show
	echo -e "\n\$ scripts/lab --evpn ctl pe3 show macs"
	"$program" show macs --socket "$state/pe3.sock"
	echo -e "\n\$ $hint"
	inside blue3 ping -c 3 192.0.2.4
	echo -e "\nEnd it with: scripts/lab --evpn down"
}
