#include "sections.h"

#include "sections/bridges.h"
#include "sections/filters.h"
#include "sections/hmac_keys.h"
#include "sections/locators.h"
#include "sections/neighbors.h"
#include "sections/policies.h"
#include "sections/ports.h"
#include "sections/settings.h"
#include "sections/sids.h"

const struct section *const sections[SECTION_COUNT] = {
	&node_section,      &dataplane_section, &kernel_section,   &ports_section,
	&neighbors_section, &locators_section,  &sids_section,     &policies_section,
	&bridges_section,   &filters_section,   &hmac_keys_section};
