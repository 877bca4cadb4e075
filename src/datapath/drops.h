/* The reasons for which a packet is dropped, each with its counter's name and its meaning. */
#pragma once

#define DROP_REASONS(X) \
	X(TRUNCATED, "truncated", "a header or the payload runs past the end of the frame") \
	X(BAD_HEADER, "bad-header", "a wrong IP version, header length or field") \
	X(BAD_CHECKSUM, "bad-checksum", "a wrong IPv4 header, ICMP or STAMP checksum") \
	X(SNAPPED, "snapped", "the capture holds only the start of the frame") \
	X(OVERSIZED, "oversized", "longer than the interface's MTU allows, or than any IP packet") \
	X(NOT_OUR_MAC, "not-our-mac", "the frame is for another station, or from this one") \
	X(UNKNOWN_VLAN, "unknown-vlan", "no port or End.DX2V entry has this VLAN") \
	X(UNKNOWN_ETHERTYPE, "unknown-ethertype", "neither IP nor ARP, on a port that routes") \
	X(EDGE, "edge", "to or from a locator or SID, on an edge port") \
	X(UNVERIFIED_SOURCE, "unverified-source", \
	  "the way back to the source fails the port's check") \
	X(FILTER, "filter", "a rule of the port's filter says to discard") \
	X(POLICER, "policer", "over the rate that a rule allows") \
	X(UNINSPECTABLE, "uninspectable", "the packet does not show what a rule must see") \
	X(HMAC, "hmac", "the port requires an HMAC, and it is missing or wrong") \
	X(BAD_SOURCE, "bad-source", "a link-local, multicast or reserved source") \
	X(BAD_DESTINATION, "bad-destination", "a link-local, multicast or reserved destination") \
	X(NO_ROUTE, "no-route", "no route matches the destination") \
	X(DISCARD, "discard", "the route says to discard") \
	X(POLICY_DOWN, "policy-down", "the policy has no valid candidate path") \
	X(NOT_IPV6, "not-ipv6", "the policy inserts an SRH, which only IPv6 can carry") \
	X(UNKNOWN_FUNCTION, "unknown-function", \
	  "under this node's locator, but not one of its SIDs") \
	X(HOP_LIMIT, "hop-limit", "the hop limit or TTL ran out") \
	X(TOO_BIG, "too-big", "larger than the egress MTU") \
	X(BAD_SRH, "bad-srh", "Segments Left or Last Entry does not fit the SRH") \
	X(SEGMENTS_LEFT, "segments-left", \
	  "segments are left at a SID or address that ends a path") \
	X(ROUTING_TYPE, "routing-type", "a routing header of another type has segments left") \
	X(UNKNOWN_OPTION, "unknown-option", "an IPv6 option that must not be skipped") \
	X(UPPER_LAYER, "upper-layer", "the SID or address does not take this protocol") \
	X(BLOCK_SWAP, "block-swap", "the argument does not fit after the target block") \
	X(NESTING, "nesting", "policies or VRFs lead into one another too deeply") \
	X(ECN, "ecn", "congestion was marked on a packet that is not ECN-capable") \
	X(LOCAL_FRAGMENT, "local-fragment", "a fragment for this node that is not of a tunnel") \
	X(REASSEMBLY, "reassembly", \
	  "the other fragments did not come, did not fit, or had no room") \
	X(UNEXPECTED, "unexpected", "an ICMP, ND or ARP message that this node has no use for") \
	X(STAMP, "stamp", "a STAMP packet that is malformed, or over the reflector's rate") \
	X(NO_NEIGHBOR, "no-neighbor", "the next hop does not answer ND or ARP") \
	X(NEIGHBOR_QUEUE, "neighbor-queue", "too many packets are waiting for ND or ARP") \
	X(LINK_DOWN, "link-down", "the egress link is down") \
	X(BRIDGE_FILTER, "bridge-filter", "the bridge has nowhere else to send the frame") \
	X(SPLIT_HORIZON, "split-horizon", "from the core, for a MAC behind the core") \
	X(STANDBY, "standby", "another PE forwards for the port's single-active Ethernet segment") \
	X(NO_BUFFER, "no-buffer", "the mbuf pool is empty") \
	X(QUEUE_FULL, "queue-full", "too many frames wait in the class of the egress port") \
	X(QUEUE_DELAY, "queue-delay", \
	  "frames have waited too long in the class of the egress port") \
	X(TX_FULL, "tx-full", "the device did not take the frame") \
	X(WORKER_FULL, "worker-full", "another worker's queue is full") \
	X(HOST_RATE, "host-rate", "for the host, and over the rate of its class") \
	X(HOST_FULL, "host-full", "for the host, which did not take it") \
	X(SHUTDOWN, "shutdown", "still waiting when the forwarder stopped")

#define DROP_ENUMERATOR(id, name, meaning) DROP_##id,
enum drop_reason {
	DROP_REASONS(DROP_ENUMERATOR) DROP_COUNT,
	DROP_NONE = DROP_COUNT
};

const char *drop_name(enum drop_reason reason);
const char *drop_meaning(enum drop_reason reason);
