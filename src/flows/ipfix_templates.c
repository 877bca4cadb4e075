#include "ipfix_templates.h"

/* An element is in a template if the template has all of the element's flags. */
enum {
	IN_IP4 = 1,
	IN_IP6 = 2,
	IN_IP = 4,
	IN_MACS = 8,
	IN_SEGMENTS = 16,
	IN_LIST = 32,
	IN_MEMORY = 64,
	IN_ALL = 127
};

static fbInfoElementSpec_t flow_elements[] = {{"flowStartMilliseconds", 8},
					      {"flowEndMilliseconds", 8},
					      {"packetDeltaCount", 8},
					      {"octetDeltaCount", 8},
					      {"layer2OctetDeltaCount", 8},
					      {"ingressInterface", 4},
					      {"egressInterface", 4},
					      {"ingressVRFID", 4},
					      {"egressVRFID", 4},
					      {"samplingInterval", 4},
					      {"sourceIPv4Address", 4, IN_IP4},
					      {"destinationIPv4Address", 4, IN_IP4},
					      {"sourceIPv6Address", 16, IN_IP6},
					      {"destinationIPv6Address", 16, IN_IP6},
					      {"sourceMacAddress", 6, IN_MACS},
					      {"destinationMacAddress", 6, IN_MACS},
					      {"ethernetType", 2, IN_MACS},
					      {"sourceTransportPort", 2, IN_IP},
					      {"destinationTransportPort", 2, IN_IP},
					      {"tcpControlBits", 2, IN_IP},
					      {"protocolIdentifier", 1, IN_IP},
					      {"ipClassOfService", 1, IN_IP},
					      {"forwardingStatus", 1},
					      {"flowEndReason", 1},
					      {"srhActiveSegmentIPv6", 16, IN_SEGMENTS},
					      {"srhSegmentIPv6EndpointBehavior", 2, IN_SEGMENTS},
					      {"srhSegmentIPv6LocatorLength", 1, IN_SEGMENTS},
					      {"srhSegmentsIPv6Left", 1, IN_SEGMENTS},
					      {"VRFname", FB_IE_VARLEN},
					      {"srhSegmentIPv6BasicList", FB_IE_VARLEN, IN_LIST},
					      FB_IESPEC_NULL};

/* The first element of each is its scope. */
static fbInfoElementSpec_t sampling_elements[] = {{"observationDomainId", 4},
						  {"samplingInterval", 4},
						  {"samplingAlgorithm", 1},
						  FB_IESPEC_NULL};
static fbInfoElementSpec_t interface_elements[] = {{"ingressInterface", 4},
						   {"paddingOctets", 4, IN_MEMORY},
						   {"interfaceName", FB_IE_VARLEN},
						   FB_IESPEC_NULL};
static fbInfoElementSpec_t segment_elements[] = {{"srhActiveSegmentIPv6", 16},
						 {"srhSegmentIPv6EndpointBehavior", 2},
						 {"srhSegmentIPv6LocatorLength", 1},
						 FB_IESPEC_NULL};

#define ELEMENT(name, id, size, flags, type) \
	FB_IE_INIT_FULL(name, 0, id, size, flags, 0, 0, type, NULL)

fbInfoModel_t *ipfix_model_new(void)
{
	/* RFC 9487 5.1 */
	static fbInfoElement_t elements[] = {
		ELEMENT("srhSegmentIPv6", 494, 16, FB_IE_F_NONE, FB_IP6_ADDR),
		ELEMENT("srhActiveSegmentIPv6", 495, 16, FB_IE_F_NONE, FB_IP6_ADDR),
		ELEMENT("srhSegmentIPv6BasicList", 496, FB_IE_VARLEN, FB_IE_LIST, FB_BASIC_LIST),
		ELEMENT("srhSegmentsIPv6Left", 498, 1, FB_IE_F_ENDIAN, FB_UINT_8),
		ELEMENT("srhSegmentIPv6LocatorLength", 501, 1, FB_IE_F_ENDIAN, FB_UINT_8),
		ELEMENT("srhSegmentIPv6EndpointBehavior", 502, 2, FB_IE_F_ENDIAN, FB_UINT_16),
		FB_IE_NULL};
	fbInfoModel_t *model = fbInfoModelAlloc();

	fbInfoModelAddElementArray(model, elements);
	return model;
}

static void add_template(fbSession_t *session, uint16_t id, fbInfoElementSpec_t *elements,
			 uint32_t flags)
{
	fbTemplate_t *template = fbTemplateAlloc(fbSessionGetInfoModel(session));
	GError *error = NULL;

	if (fbTemplateAppendSpecArray(template, elements, flags, &error) && id < TEMPLATE_FLOW)
		fbTemplateSetOptionsScope(template, 1);
	if (error || !fbSessionAddTemplate(session, flags == IN_ALL, id, template, &error))
		g_error("libfixbuf refuses template %u: %s", id, error->message);
}

void ipfix_templates_add(fbSession_t *session)
{
	static fbInfoElementSpec_t *const options[] = {sampling_elements, interface_elements,
						       segment_elements};
	static const uint32_t of_addresses[ADDRESS_KINDS] = {IN_IP4 | IN_IP, IN_IP6 | IN_IP,
							     IN_MACS};
	static const uint32_t of_segments[SEGMENT_KINDS] = {0, IN_SEGMENTS | IN_LIST, IN_SEGMENTS};

	for (size_t i = 0; i < G_N_ELEMENTS(options); i++) {
		add_template(session, TEMPLATE_SAMPLING + i, options[i], IN_ALL);
		add_template(session, TEMPLATE_SAMPLING + i, options[i], 0);
	}
	add_template(session, TEMPLATE_FLOW, flow_elements, IN_ALL);
	for (unsigned i = 0; i < ADDRESS_KINDS * SEGMENT_KINDS; i++)
		add_template(session, TEMPLATE_FLOW + i, flow_elements,
			     of_addresses[i % ADDRESS_KINDS] | of_segments[i / ADDRESS_KINDS]);
}
