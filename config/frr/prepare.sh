#!/bin/sh
# What FRR needs of the kernel, once the modules vrf and dummy are loaded.
sysctl net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1 net.vrf.strict_mode=1
sysctl net.ipv6.conf.all.seg6_enabled=1 net.ipv6.conf.default.seg6_enabled=1
ip link set lo up
ip link add sr0 up type dummy # IS-IS puts its SIDs there
