#include "lacp_actor.h"

#include <rte_eth_bond_8023ad.h>
#include <rte_ethdev.h>
#include <rte_malloc.h>

enum direction {
	RX,
	TX
};

/* The frame's LACPDU, or NULL if it is none. */
static struct lacpdu *lacpdu_of(const struct rte_mbuf *mbuf)
{
	struct lacpdu_header *frame = rte_pktmbuf_mtod(mbuf, struct lacpdu_header *);

	return frame->eth_hdr.ether_type == htobe16(RTE_ETHER_TYPE_SLOW) &&
			       mbuf->data_len >= sizeof(*frame) &&
			       frame->lacpdu.subtype == SLOW_SUBTYPE_LACP
		       ? &frame->lacpdu
		       : NULL;
}

/* The driver offers a frame again if the device was full, so a frame may come here twice. */
static uint16_t rewrite_sent(uint16_t id G_GNUC_UNUSED, uint16_t queue G_GNUC_UNUSED,
			     struct rte_mbuf **mbufs, uint16_t count, void *context)
{
	struct lacp_actor *actor = context;

	FOR_EACH(mbuf, mbufs, count) {
		struct lacpdu *pdu = lacpdu_of(*mbuf);
		uint64_t system = 0;

		if (!pdu)
			continue;
		memcpy(&system, &pdu->actor.port_params.system, sizeof(actor->system));
		if (!mac_equal(&system, &actor->system))
			SHARED_STORE(actor->drivers_system, system);
		memcpy(&pdu->actor.port_params.system, &actor->system, sizeof(actor->system));
		pdu->actor.port_params.key = htobe16(actor->key);
		pdu->actor.port_params.port_number = htobe16(actor->port);
	}
	return count;
}

/* The driver's own port number is the device's ID plus one. It does not compare the key. */
static uint16_t rewrite_received(uint16_t id, uint16_t queue G_GNUC_UNUSED, struct rte_mbuf **mbufs,
				 uint16_t count, uint16_t room G_GNUC_UNUSED, void *context)
{
	struct lacp_actor *actor = context;

	FOR_EACH(mbuf, mbufs, count) {
		struct lacpdu *pdu = lacpdu_of(*mbuf);
		uint64_t system = pdu ? SHARED_LOAD(actor->drivers_system) : 0;

		if (!pdu || !mac_equal(&pdu->partner.port_params.system, &actor->system))
			continue;
		if (system)
			memcpy(&pdu->partner.port_params.system, &system, sizeof(actor->system));
		pdu->partner.port_params.port_number =
			pdu->partner.port_params.port_number == htobe16(actor->port)
				? htobe16(id + 1)
				: 0;
	}
	return count;
}

bool lacp_actor_attach(struct lacp_actor *actor, uint16_t id)
{
	struct rte_eth_dev_info info;
	bool is_whole = true;

	if (!actor->port)
		return true;
	if (rte_eth_dev_info_get(id, &info) != 0)
		return false;
	actor->id = id;
	for (unsigned queue = 0; queue < G_N_ELEMENTS(actor->callbacks[RX]); queue++) {
		if (queue < info.nb_rx_queues && !actor->callbacks[RX][queue])
			is_whole &= !!(actor->callbacks[RX][queue] = rte_eth_add_rx_callback(
					       id, queue, rewrite_received, actor));
		if (queue < info.nb_tx_queues && !actor->callbacks[TX][queue])
			is_whole &= !!(actor->callbacks[TX][queue] = rte_eth_add_tx_callback(
					       id, queue, rewrite_sent, actor));
	}
	return is_whole;
}

void lacp_actor_detach(struct lacp_actor *actor)
{
	for (enum direction direction = RX; direction <= TX; direction++)
		for (unsigned queue = 0; queue < G_N_ELEMENTS(actor->callbacks[RX]); queue++) {
			const struct rte_eth_rxtx_callback *callback =
				g_steal_pointer(&actor->callbacks[direction][queue]);

			if (callback && (direction == RX ? rte_eth_remove_rx_callback
							 : rte_eth_remove_tx_callback)(
						actor->id, queue, callback) == 0)
				rte_free((void *)callback);
		}
}
