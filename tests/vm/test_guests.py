"""Each test boots a machine, and runs a file of guest/ in it."""
import subprocess

import pytest

from harness import ROOT
from machine import needs_qemu, run_guest, vm

pytestmark = needs_qemu

TWO_NODES = " ".join(f"-object memory-backend-ram,id=m{n},size=1536M -numa node,nodeid={n},cpus={n},memdev=m{n}"
                     for n in range(2))
# A virtio NIC for the forwarder, cabled to one that the kernel keeps.
VIRTIO = """-netdev hubport,id=near3,hubid=3 -netdev hubport,id=far3,hubid=3 -device pcie-root-port,id=slot3,chassis=3
    -device virtio-net-pci,id=nic3,netdev=near3,bus=slot3,romfile=,disable-legacy=on,iommu_platform=on,\
mac=02:00:00:00:bb:03
    -device virtio-net-pci,netdev=far3,bus=pcie.0,romfile=,mac=02:00:00:00:aa:03"""


def cabled_nics(bus):
    """Two e1000e on `bus`, each cabled to a virtio NIC that the guest's kernel keeps."""
    return " ".join(f"""-device pcie-root-port,id=slot{n},bus={bus},chassis={n}
        -netdev hubport,id=near{n},hubid={n} -device e1000e,id=nic{n},netdev=near{n},bus=slot{n},romfile=
        -netdev hubport,id=far{n},hubid={n}
        -device virtio-net-pci,netdev=far{n},bus=pcie.0,romfile=,mac=02:00:00:00:aa:0{n}""" for n in (1, 2))


def test_a_guest_whose_kernel_crashes_is_stopped_and_tried_once_more(tmp_path, capsys):
    with pytest.warns(UserWarning, match="trying once more"), pytest.raises(vm.KernelOops, match="kernel crashed"):
        vm.boot(tmp_path, "echo \"<2>BUG: made up\" >/dev/kmsg; sleep 600", patience=1000)
    printed = capsys.readouterr().out
    assert printed.count("BUG: made up") == 2 and "guest status" not in printed


def test_linux_as_the_other_routers(tmp_path):
    run_guest(tmp_path, "linux_peers.py")


def test_frr_and_the_kernels_srv6(tmp_path):
    run_guest(tmp_path, "frr.py")


def test_evpn_with_linuxs_bond(tmp_path):
    run_guest(tmp_path, "evpn.py")


def test_restarts_under_systemd(tmp_path):
    subprocess.run([ROOT / "scripts/package"], check=True)
    run_guest(tmp_path, "service.py")


def test_random_commands_with_vrfs_vlans_and_seg6(tmp_path):
    run_guest(tmp_path, "random_commands.py")


def test_drivers_and_linuxs_bonding(tmp_path):
    run_guest(tmp_path, "drivers.py", f"-device intel-iommu,intremap=on {cabled_nics('pcie.0')} {VIRTIO}")


def test_pci_nics(tmp_path):
    run_guest(tmp_path, "pci.py", f"-device intel-iommu,intremap=on {cabled_nics('pcie.0')}")


@pytest.mark.parametrize("node", [0, 1])
def test_pci_nics_on_one_of_two_numa_nodes(tmp_path, node):
    run_guest(tmp_path, "pci.py", f"{TWO_NODES} -device intel-iommu,intremap=on "
              f"-device pxb-pcie,id=near,bus=pcie.0,bus_nr=64,numa_node={node} {cabled_nics('near')}")
