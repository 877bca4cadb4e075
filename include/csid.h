/* libcsid: SRv6 compressed segment lists (RFC 9800). All functions are thread-safe. */
#ifndef CSID_H
#define CSID_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define CSID_SRH_MAX_ENTRIES 127
#define CSID_SRH_MAX_BYTES (8 + 16 * CSID_SRH_MAX_ENTRIES)
/* A reduced SRH leaves the first entry to the destination address. */
#define CSID_MAX_ENTRIES (CSID_SRH_MAX_ENTRIES + 1)
#define CSID_MAX_SEGMENTS 1024

/* An IPv6 address or a container, in network byte order. */
struct csid_addr {
	uint8_t bytes[16];
};

enum csid_behavior {
	CSID_END,
	CSID_END_X,
	CSID_END_T,
	CSID_END_B6_ENCAPS,
	CSID_END_B6_ENCAPS_RED,
	CSID_END_BM,
	CSID_END_LBS,
	CSID_END_XLBS,
	CSID_END_DX6,
	CSID_END_DX4,
	CSID_END_DT6,
	CSID_END_DT4,
	CSID_END_DT46,
	CSID_END_DX2,
	CSID_END_DX2V,
	CSID_END_DT2U,
	CSID_END_DT2M,
	CSID_BEHAVIOR_COUNT
};

enum csid_flavor {
	CSID_PLAIN,
	CSID_NEXT,
	CSID_REPLACE,
	CSID_NEXT_AND_REPLACE,
	CSID_REPLACE_01, /* the encodings of revision 01 of the compression draft */
	CSID_NEXT_AND_REPLACE_01,
	CSID_FLAVOR_COUNT
};

/* The flavors of RFC 8986 4.16, as bits. */
enum {
	CSID_PSP = 1,
	CSID_USP = 2,
	CSID_USD = 4
};

/* A SID and what is known of it. With all lengths 0, its structure is unknown. */
struct csid_sid {
	struct csid_addr addr;
	enum csid_behavior behavior;
	enum csid_flavor flavor;
	uint8_t pops; /* CSID_PSP, CSID_USP, CSID_USD */
	uint8_t block_len;
	uint8_t node_len;
	uint8_t function_len;
	uint8_t argument_len; /* 0 for the usual one; only the 01 flavors have a choice */
	uint8_t csid_len;     /* 16 makes node and function two CSIDs (RFC 9800 6.4); else 0 */
	uint8_t target_len;   /* End.LBS and End.XLBS */
	struct csid_addr target_block;
};

/* Names, as the configuration spells them. */
const char *csid_behavior_name(enum csid_behavior behavior);
const char *csid_flavor_name(enum csid_flavor flavor);

/*
 * Set the behavior of `sid` from a name in any letter case. Names such as "uN" set the flavor
 * too. Return false, with `sid` unchanged, for an unknown name.
 */
bool csid_parse_behavior(struct csid_sid *sid, const char *name);

/* Sets the CSID flavor from its name, or adds PSP, USP or USD. */
bool csid_parse_flavor(struct csid_sid *sid, const char *name);

/* Set behavior, flavor and pops from an IANA code point; false if it is not one of ours. */
bool csid_from_code_point(struct csid_sid *sid, unsigned code_point);

/* The IANA code point of a SID, or 0 if its combination has none. */
unsigned csid_code_point(const struct csid_sid *sid);

/* Whether a behavior decapsulates, and so can only end a list. */
static inline bool csid_is_service(enum csid_behavior behavior)
{
	return behavior >= CSID_END_DX6;
}

/* The length of the FIB entry that matches the SID (RFC 9800 5.3). */
unsigned csid_prefix_len(const struct csid_sid *sid);

/* Whether any bit after the function is set. */
bool csid_has_argument(const struct csid_sid *sid);

/* NULL if lengths, flavor and behavior fit together (RFC 9800 6.1), or else what is wrong. */
const char *csid_validate(const struct csid_sid *sid);

/* The fixed part of a Segment Routing Header (RFC 8754 2). Its Segment List follows it. */
struct csid_srh {
	uint8_t next_header;
	uint8_t hdr_ext_len;
	uint8_t routing_type;
	uint8_t segments_left;
	uint8_t last_entry;
	uint8_t flags;
	uint8_t tag[2];
};

/* An SRH with room for the longest Segment List. */
struct csid_srh_buffer {
	struct csid_srh header;
	struct csid_addr segment_list[CSID_SRH_MAX_ENTRIES];
};

/* What a step looks at. All the bytes that Hdr Ext Len announces must be readable. */
struct csid_packet {
	struct csid_addr destination;
	struct csid_srh *srh; /* NULL if there is none */
};

enum csid_outcome {
	CSID_FORWARD,     /* the destination is the next SID */
	CSID_FORWARD_POP, /* as CSID_FORWARD, and PSP removes the SRH */
	CSID_ARRIVED,     /* no segment is left: the upper layer is next */
	CSID_BAD_SRH,     /* Parameter Problem, pointing at Segments Left */
	CSID_NO_ROOM,     /* the argument does not fit after the target block */
};

/*
 * Do what the owner of the valid SID `sid` does to reach the next segment. The packet changes
 * only with the two forwarding outcomes; CSID_FORWARD_POP also clears `packet->srh`.
 */
enum csid_outcome csid_step(const struct csid_sid *sid, struct csid_packet *packet);

/* Arg.FE2 of a packet that has arrived at an End.DT2M SID (RFC 9800 4.2.7). */
uint16_t csid_arg_fe2(const struct csid_sid *sid, const struct csid_packet *packet);

/* Describe the SID that the packet's destination matches, or return false if none is known. */
typedef bool csid_resolver(void *context, const struct csid_packet *packet, struct csid_sid *sid);

/*
 * Step until the packet arrives or fails (RFC 9800 9.4); an unknown SID counts as a plain End.
 * After CSID_ARRIVED, `packet->destination` is the ultimate destination.
 */
enum csid_outcome csid_walk(struct csid_packet *packet, csid_resolver *resolve, void *context);

/* A compressed list. */
struct csid_list {
	size_t count;
	struct csid_addr entries[CSID_MAX_ENTRIES]; /* in path order */
	struct csid_addr ultimate;                  /* for upper-layer checksums (RFC 9800 6.5) */
};

/* Where a segment's bits are in a compressed list; bit 0 is the most significant. */
struct csid_place {
	size_t parts; /* 2 when node and function are two CSIDs */
	struct {
		uint8_t entry;
		uint8_t offset;
		uint8_t length; /* 128 for a segment that went in as written */
	} part[2];
};

struct csid_error {
	size_t segment;      /* the index of the segment at fault */
	const char *message; /* static text that names the rule */
};

/* Leave the last SID out of NEXT-CSID containers that PSP would come before (RFC 9800 6.3). */
#define CSID_KEEP_PSP_PENULTIMATE 1U

/*
 * Compress `count` segments, given in path order, to the fewest entries (RFC 9800 6.2). Segments
 * with an unknown or invalid structure go in as written. The result has been walked with
 * csid_step() and visits exactly those segments. `places` is NULL or has `count` elements.
 * Return false, with `error` set, if no encoding expresses the list.
 */
bool csid_compress(const struct csid_sid *segments, size_t count, unsigned options,
		   struct csid_list *list, struct csid_place *places, struct csid_error *error);

/* The size of the SRH for a list of `entries`; 0 if it is reduced to nothing. */
size_t csid_srh_size(size_t entries, bool reduced);

/*
 * Start a packet on `list` (RFC 8754 4.1), with its SRH in `buffer`. Return false if the list is
 * empty or longer than an SRH holds.
 */
bool csid_start(const struct csid_list *list, bool reduced, struct csid_srh_buffer *buffer,
		struct csid_packet *packet);

#ifdef __cplusplus
}
#endif

#endif
