#include "tunnel_errors.h"

#include "datapath/slow/ip/icmp.h"
#include "quote.h"

#define ERROR_BURST 50

struct mtu_report {
	struct fib_path_mtu path_mtu; /* all zeros if the error reports no MTU */
	uint64_t now;
	bool is_of_use;
};

static void set_room(uint32_t encap, uint16_t room)
{
	if (encap)
		SHARED_STORE(((struct fib_encap *)low_pointer(encap))->room, room);
}

/* Lowers a list's path MTU. Only its expiry raises it again (RFC 8201 4). */
static void learn(void *context, struct fib_list_info *list)
{
	struct mtu_report *report = context;
	unsigned room = report->path_mtu.room, known = fib_path_mtu(list, report->now).room;

	report->is_of_use |= room;
	if (!room || (known && known <= room))
		return;
	__atomic_store(&list->path_mtu, &report->path_mtu, __ATOMIC_RELAXED);
	set_room(list->encap, room);
	set_room(SHARED_LOAD(list->copy), room);
}

/*
 * Tells the inner packet's sender of the MTU, unless we may fragment for it (RFC 2473 8.2 and 8.3).
 */
static void report_too_big(const struct packet *inner, unsigned room)
{
	if (inner->payload == PAYLOAD_IP6 ||
	    packet_ip4(inner)->fragment & htobe16(IP4_DONT_FRAGMENT))
		icmp_report(inner, ERROR_TOO_BIG, MAX(room, IP4_MIN_MTU));
}

bool tunnel_error_process(const struct packet *pkt, const struct icmp_header *error, unsigned len)
{
	struct datapath *dp = pkt->dp;
	const struct fib_settings *node = SHARED_LOAD(dp->fib->settings);
	unsigned mtu = error->type == ICMP6_TOO_BIG ? MIN(be32toh(error->word), UINT16_MAX) : 0;
	struct mtu_report report = {.now = dp->now};
	struct quote quote, nested;

	/*
	 * Our packets travel in the default VRF and inside the SR domain, so an error from
	 * elsewhere is forged.
	 */
	if (pkt->vrf != dp->fib->default_vrf || (pkt->ingress && pkt->ingress->edge) ||
	    !quote_read(&quote, dp->fib, (const uint8_t *)(error + 1), len - ICMP_SIZE) ||
	    !token_bucket_take(&dp->tunnel_errors_full_at, dp->now,
			       MAX(node->icmp_rate, ERROR_BURST), ERROR_BURST))
		return false;
	if (mtu >= IP6_MIN_MTU && mtu > quote.pushed)
		report.path_mtu = (struct fib_path_mtu){
			dp->now / NS_PER_SECOND + node->path_mtu_lifetime, mtu, mtu - quote.pushed};

	const struct fib_vrf *vrf = quote_trace_back(&quote, learn, &report);
	unsigned pushed = quote.pushed;

	/*
	 * A repair policy's header may hide another of ours. The MTU is not learned for that inner
	 * list, which did not cause it.
	 */
	report.path_mtu = (struct fib_path_mtu){0};
	for (unsigned depth = 1; depth < FIB_MAX_NESTING && quote.inner.payload == PAYLOAD_IP6 &&
				 quote_read(&nested, dp->fib, quote.inner.data, quote.inner.len);
	     depth++) {
		quote = nested;
		pushed += quote.pushed;
		vrf = quote_trace_back(&quote, learn, &report);
	}
	TRACE_LINE(pkt, "an error about a packet on its way to %s", ip6_text(&quote.ultimate).text);
	if (!quote.inner.len)
		return report.is_of_use;
	if (!vrf)
		return false;
	quote.inner.dp = dp;
	quote.inner.vrf = vrf;
	quote.inner.level = pkt->level;
	quote.inner.trace = pkt->trace;
	if (error->type == ICMP6_TOO_BIG)
		report_too_big(&quote.inner, mtu > pushed ? mtu - pushed : 0);
	else
		icmp_report(&quote.inner, ERROR_NO_HOST, 0);
	return true;
}
