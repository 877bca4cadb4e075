/* The IPFIX templates, and the structures that libfixbuf encodes their records from. */
#pragma once

#include <fixbuf/public.h>

#include "base/basics.h"

/*
 * The template of a flow is TEMPLATE_FLOW, plus its addresses, plus its segments times
 * ADDRESS_KINDS.
 */
enum address_kind {
	WITH_IP4,
	WITH_IP6,
	WITH_MACS,
	ADDRESS_KINDS
};

enum segment_kind {
	WITHOUT_SEGMENTS,
	WITH_SEGMENT_LIST,
	WITH_ACTIVE_SEGMENT_ONLY,
	SEGMENT_KINDS
};

enum {
	TEMPLATE_SAMPLING = 256,
	TEMPLATE_INTERFACE,
	TEMPLATE_SEGMENT,
	TEMPLATE_FLOW,
	TEMPLATE_END = TEMPLATE_FLOW + ADDRESS_KINDS * SEGMENT_KINDS
};

/*
 * Each structure has its fields in the order of its template in ipfix_templates.c, with no padding
 * between.
 */
struct flow_record {
	uint64_t start_ms;
	uint64_t end_ms;
	uint64_t packets;
	uint64_t bytes;
	uint64_t frame_bytes;
	uint32_t ingress;
	uint32_t egress;
	uint32_t ingress_vrf;
	uint32_t egress_vrf;
	uint32_t rate;
	uint32_t source4;
	uint32_t destination4;
	uint8_t source6[16];
	uint8_t destination6[16];
	uint8_t source_mac[6];
	uint8_t destination_mac[6];
	uint16_t ether_type;
	uint16_t source_port;
	uint16_t destination_port;
	uint16_t tcp_flags;
	uint8_t protocol;
	uint8_t traffic_class;
	uint8_t status;
	uint8_t end_reason;
	uint8_t active_segment[16];
	uint16_t behavior;
	uint8_t locator_len;
	uint8_t segments_left;
	fbVarfield_t vrf_name;
	fbBasicList_t entries;
};

struct sampling_record {
	uint32_t domain;
	uint32_t rate;
	uint8_t algorithm;
};

struct interface_record {
	uint32_t index;
	uint32_t padding;
	fbVarfield_t name;
};

struct segment_record {
	uint8_t active_segment[16];
	uint16_t behavior;
	uint8_t locator_len;
};

/* The standard elements, with those of RFC 9487. */
fbInfoModel_t *ipfix_model_new(void);
/*
 * Adds every template. Each of the three options templates has an internal one with its own ID, and
 * all templates of flows share the internal TEMPLATE_FLOW.
 */
void ipfix_templates_add(fbSession_t *session);
