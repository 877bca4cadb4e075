"""Joins srv6fwd to GoBGP, for EVPN over SRv6. docs/guides/evpn.md describes it."""
