"""The EVPN lab, with a bond of Linux's as the multihomed customer."""
import re
import subprocess
import time

from evpn_lab import ALL, EvpnLab, numbered, numbers, station
from harness import wait_until
from lab import transfer


def test_linux_bonds_two_pes_and_outlasts_the_loss_of_either():
    subprocess.run(["modprobe", "-a", "veth", "bridge"], check=True)
    lab = EvpnLab()
    try:
        lab.settle(600)
        bond = lab.sh("ce", "cat /proc/net/bonding/uplink")
        assert "Number of ports: 2" in bond and "Partner Mac Address: 02:00:00:00:ce:00" in bond
        assert re.findall(r"details partner lacp pdu:.*?port number: (\d+)", bond, re.S) == ["1", "101"]
        lab.sh("dual", "ping -c 1 -w 60 192.0.2.3")
        transfer(lab.on("blue3"), lab.on("dual"), "192.0.2.4", 512)
        wires = {host: lab.wire(host) for host in ("blue3", "dual")}
        for flow in range(20):
            wires["blue3"].send(numbered(station(3), ALL, flow, 3))
            wires["dual"].send(numbered(station(4), ALL, flow, 4))
        time.sleep(5)
        assert [sorted(numbers(wire)) for wire in wires.values()] == [[(flow, sender) for flow in range(20)]
                                                                      for sender in (4, 3)]
        for link, other in ("to-pe1", "pe2"), ("to-pe2", "pe1"):
            lab.sh("ce", f"ip link set {link} down")
            wait_until(lambda: lab.agent(other)["elections"][0]["candidates"] == [f"2001:db8:0:{other[-1]}::2"], 120)
            lab.sh("blue3", "ip neighbor flush all; ping -c 1 -w 60 192.0.2.4")
            lab.sh("ce", f"ip link set {link} up")
            lab.settle(300)
    finally:
        lab.close()
