/* Values of protocols that several layers use. */
#pragma once

#define DSCP_VALUES 64
#define DSCP_CS6 48       /* network control (RFC 4594 3.2) */
#define HMAC_TLV_SIZE 40U /* with SHA-256 (RFC 8754 2.1.2) */

#define PORT_BGP 179
#define PORT_STAMP 862
#define PORT_BFD 3784 /* RFC 5881 4; BFD echo has the next port */
#define PORT_BFD_MULTIHOP 4784
#define PORT_PROBE_LOOP 50862 /* of the probes that return to this node by their own segments */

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
