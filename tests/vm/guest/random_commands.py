"""After each random `ip` command, the node must forward as Linux does, with VRFs, VLANs and seg6."""
import os
import subprocess

import pytest

from twins import assert_forwards_as_linux


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 2))))
def test_the_same_packets_are_forwarded(site, seed):
    subprocess.run(["modprobe", "-a", "tun", "veth", "vrf", "8021q"], check=True)
    assert_forwards_as_linux(site, seed, 60, whole_kernel=True)
