"""A QEMU machine with no network, whose root is this one's under a writable layer."""
import glob
import os
import shlex
import shutil
import socket
import subprocess
import threading
from pathlib import Path

import pytest

from harness import PROGRAM, ROOT

KERNELS = sorted(path for path in glob.glob("/boot/vmlinuz-6.1[2-9]*") if os.access(path, os.R_OK))
needs_qemu = pytest.mark.skipif(not (KERNELS and shutil.which("qemu-system-x86_64")),
                                reason="needs QEMU and a readable Linux 6.12; scripts/test --vm installs them")
PATIENCE = 1500

INIT = """#!/busybox sh
/busybox mkdir -p /bin /host /layer /root
/busybox --install -s /bin
for module in /modules/*; do insmod $module; done
mount -t 9p -o ro,trans=virtio,cache=loose,msize=512000 host /host
mount -t tmpfs none /layer
mkdir /layer/upper /layer/work
mount -t overlay -o lowerdir=/host,upperdir=/layer/upper,workdir=/layer/work none /root
mount -t proc none /root/proc
mount -t sysfs none /root/sys
mount -t devtmpfs none /root/dev
mount -t tmpfs none /root/run
ln -s /proc/self/fd /root/dev/fd
cp /guest.service /root/etc/systemd/system
rm -f /root/.dockerenv
exec switch_root /root /lib/systemd/systemd --unit=guest.service --show-status=no
"""
SERVICE = """[Unit]
DefaultDependencies=no
SuccessAction=poweroff-immediate
FailureAction=poweroff-immediate
Wants=systemd-journald.service
[Service]
Type=oneshot
WorkingDirectory={root}
Environment=SRV6FWD={program} PYTHONDONTWRITEBYTECODE=1 PYTEST_DISABLE_PLUGIN_AUTOLOAD=1
StandardOutput=tty
ExecStart=sh -c '/usr/bin/python3 -m pytest -qs --tb=short --color=no {tests}; echo "guest status $$?"'
"""


def make_initrd(directory, version, tests):
    tree = directory / "initrd"
    (tree / "modules").mkdir(parents=True)
    lines = subprocess.check_output(["modprobe", "-S", version, "--show-depends", "-a", "virtio_pci", "9pnet_virtio",
                                     "9p", "overlay"], text=True).splitlines()
    for number, path in enumerate(dict.fromkeys(line.split()[1] for line in lines if line.startswith("insmod"))):
        (tree / f"modules/{number:02}.ko").write_bytes(subprocess.check_output(["xzcat", "-f", path]))
    shutil.copy("/bin/busybox", tree)
    (tree / "guest.service").write_text(SERVICE.format(root=ROOT, program=PROGRAM, tests=tests))
    (tree / "init").write_text(INIT)
    (tree / "init").chmod(0o755)
    subprocess.run("find . | cpio --quiet -o -H newc >../initrd.cpio", shell=True, cwd=tree, check=True)
    return directory / "initrd.cpio"


def run_guest(directory, name, hardware=""):
    """Runs tests/vm/guest/NAME there. A line "monitor: COMMAND" from it goes to QEMU's monitor."""
    initrd = make_initrd(directory, Path(KERNELS[-1]).name.removeprefix("vmlinuz-"), f"tests/vm/guest/{name}")
    command = f"""qemu-system-x86_64 -machine q35,kernel-irqchip=split -cpu max -smp 2,sockets=2 -m 3G -nodefaults
        -display none -no-reboot -serial stdio -monitor unix:{directory}/monitor,server,nowait
        -kernel {KERNELS[-1]} -initrd {initrd} -append 'console=ttyS0 quiet panic=-1 mitigations=off intel_iommu=on'
        {hardware} -fsdev local,id=host,path=/,security_model=none,readonly=on,multidevs=remap
        -device virtio-9p-pci,fsdev=host,mount_tag=host,bus=pcie.0"""
    console = ""
    with subprocess.Popen(shlex.split(command), stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True,
                          errors="replace") as qemu:
        watchdog = threading.Timer(PATIENCE, qemu.kill)
        watchdog.start()
        for line in qemu.stdout:
            print(line, end="", flush=True)
            console += line
            if line.startswith("monitor: "):
                with socket.socket(socket.AF_UNIX) as monitor:
                    monitor.connect(f"{directory}/monitor")
                    monitor.sendall(line.removeprefix("monitor: ").encode())
                    monitor.shutdown(socket.SHUT_WR)
                    monitor.makefile("rb").read()
        watchdog.cancel()
    assert "guest status 0" in console and " passed" in console and "skipped" not in console
