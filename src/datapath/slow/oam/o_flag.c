#include "o_flag.h"

#include "datapath/common/header_chain.h"

#define O_FLAG 0x20
#define RATE 1000 /* a second, for each worker */
#define BURST 100

static bool has_flag(const uint8_t *ip, unsigned len)
{
	struct chain chain = chain_start((const void *)ip);

	if (!chain_find_routing(ip, len, &chain))
		return false;

	const struct csid_srh *srh = (const void *)(ip + chain.at);

	return srh->routing_type == ROUTING_TYPE_SRH && srh->flags & O_FLAG;
}

bool oam_wants_copy(struct datapath *dp, unsigned device, const struct rte_mbuf *mbuf)
{
	const struct vlan_ether_hdr *frame = rte_pktmbuf_mtod(mbuf, const void *);

	if (mbuf->data_len < sizeof(*frame) + IP6_SIZE)
		return false;

	bool is_tagged = frame->ether.type == htobe16(ETHER_VLAN);
	unsigned at = is_tagged ? sizeof(*frame) : ETHER_SIZE;
	const struct ip6_header *ip = (const void *)((const uint8_t *)frame + at);
	const struct fib_interface *port = fib_interface_at(
		dp->fib, device, is_tagged ? be16toh(frame->tag) & VLAN_ID_MASK : 0);

	return (is_tagged ? frame->type : frame->ether.type) == htobe16(ETHER_IP6) &&
	       has_flag((const uint8_t *)ip, mbuf->data_len - at) && port && fib_routes(port) &&
	       !port->edge && fib_kind(lpm_lookup(&port->vrf->routes[IP6], ip->dst)) == FIB_SID &&
	       token_bucket_take(&dp->oam_full_at, dp->now, RATE, BURST);
}
