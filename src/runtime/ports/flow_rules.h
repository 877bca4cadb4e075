/*
 * Asks a NIC, by rte_flow, to put some packets on receive queues of our choice. Every rule is
 * optional: a packet that no rule matches goes where RSS puts it, and all queues are read.
 */
#pragma once

#include "device.h"

/* Whether a started device takes any rule for control traffic. */
bool flow_rules_can_take_control(const struct device *device);
/*
 * Sends ARP, ND, IS-IS, BFD, BGP and the answers to probes to `queue`, which is the device's last,
 * and keeps RSS off that queue. Returns how many of the rules the device took.
 */
unsigned flow_rules_steer_control(const struct device *device, uint16_t queue);
/*
 * Spreads IPv6 over the first `queues` queues by the flow label. If the device does not take all
 * the rules, this leaves none of them and returns false.
 */
bool flow_rules_steer_labels(const struct device *device, unsigned queues);
