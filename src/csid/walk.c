/* Starting a packet on a list, and following it to its end. */
#include "step.h"

#define ROUTING_TYPE_SRH 4
/* Block swaps can send a packet round in circles; no real list has this many steps. */
#define MAX_STEPS (CSID_MAX_ENTRIES * 128)

size_t csid_srh_size(size_t entries, bool reduced)
{
	return entries > reduced ? sizeof(struct csid_srh) + 16 * (entries - reduced) : 0;
}

bool csid_start(const struct csid_list *list, bool reduced, struct csid_srh_buffer *buffer,
		struct csid_packet *packet)
{
	size_t stored = list->count - reduced;

	if (list->count == 0 || stored > CSID_SRH_MAX_ENTRIES)
		return false;
	buffer->header = (struct csid_srh){.hdr_ext_len = 2 * stored,
					   .routing_type = ROUTING_TYPE_SRH,
					   .segments_left = list->count - 1,
					   .last_entry = stored - 1};
	for (size_t i = 0; i < stored; i++)
		buffer->segment_list[i] = list->entries[list->count - 1 - i];
	packet->destination = list->entries[0];
	packet->srh = stored ? &buffer->header : NULL;
	return true;
}

enum csid_outcome csid_walk(struct csid_packet *packet, csid_resolver *resolve, void *context)
{
	for (unsigned steps = 0; steps < MAX_STEPS; steps++) {
		struct csid_sid sid;

		if (!resolve(context, packet, &sid) || csid_validate(&sid))
			sid = (struct csid_sid){.behavior = CSID_END};

		enum csid_outcome outcome = csid_step(&sid, packet);

		if (outcome > CSID_FORWARD_POP)
			return outcome;
	}
	return CSID_BAD_SRH;
}
