/* Values of protocols that both the model and the datapath use. */
#pragma once

#define DSCP_VALUES 64
#define HMAC_TLV_SIZE 40U /* with SHA-256 (RFC 8754 2.1.2) */

/* Indexes the two addresses, or the two ports, of a packet or of a rule. */
enum end {
	END_SOURCE,
	END_DESTINATION,
	ENDS
};

/* How the probes of a segment list come back. */
enum probe_mode {
	PROBE_NONE,
	PROBE_LOOP,      /* STAMP, with this node as the last segment */
	PROBE_REFLECTED, /* STAMP, to a reflector */
	PROBE_ECHO, /* a ping to the last segment, if no SID of that node is known to lead on */
};
