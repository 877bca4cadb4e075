/* The list of the configuration's sections. */

#include "section.h"
#include "sections/policies.h"

const struct section *const sections[] = {
	&node_section,         &dataplane_section,         &kernel_section,
	&ports_section,        &neighbors_section,         &locators_section,
	&sids_section,         &policies_section,          &bridges_section,
	&attachments_section,  &ethernet_segments_section, &macs_section,
	&floods_section,       &filters_section,           &hmac_keys_section,
	&qos_profiles_section, &flow_export_section};

_Static_assert(G_N_ELEMENTS(sections) == SECTION_COUNT,
	       "add the new kind here, or to KINDS_WITHOUT_SECTION");
