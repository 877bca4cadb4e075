"""Asking a running node's STAMP reflector for the time."""
import time

from scapy.contrib.stamp import STAMPSessionReflectorTestUnauthenticated as Reflected
from scapy.contrib.stamp import STAMPSessionSenderTestUnauthenticated as Sent
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether

NTP_EPOCH = 2208988800


def assert_tells_the_time(site):
    """Both of its times must lie between the system's before and after. Returns the answer."""
    site.ping("a", "192.0.2.1")
    wire = site.wire("a")
    question = bytes(Ether(dst=site.node.ports("mac")[0]) / IP(src="192.0.2.2", dst="192.0.2.1") /
                     UDP(sport=4000, dport=862) / bytes(Sent()))
    before = time.time()
    wire.send(question)
    frame = wire.receive(lambda frame: frame[34:36] == (862).to_bytes(2, "big"))
    after = time.time()
    answer = Reflected(frame[42:])
    assert before - 0.001 <= answer.ts_rx - NTP_EPOCH <= answer.ts - NTP_EPOCH <= after + 0.001
    return answer
