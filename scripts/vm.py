"""vm.py COMMAND: runs it in a QEMU machine with no network, whose root is this one's under a writable layer."""
import functools
import glob
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import warnings
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
KERNELS = sorted(path for path in glob.glob("/boot/vmlinuz-6.1[2-9]*") if os.access(path, os.R_OK))
# Linux prints one of these when its own code has crashed.
OOPS = re.compile(rb"\[ *\d+\.\d+] (Oops|BUG:|kernel BUG at|general protection fault|Kernel panic)")
KVM_SECONDS = 10
OOPS_SECONDS = 3  # for the rest of the report to be printed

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
Environment=PYTHONDONTWRITEBYTECODE=1
StandardInput=tty
StandardOutput=tty
ExecStart=sh -c '{command}; echo "guest status $$?"'
"""


def make_initrd(directory: Path, version: str, command: str) -> Path:
    tree = directory / "initrd"
    shutil.rmtree(tree, ignore_errors=True)
    (tree / "modules").mkdir(parents=True)
    lines = subprocess.check_output(["modprobe", "-S", version, "--show-depends", "-a", "virtio_pci", "9pnet_virtio",
                                     "9p", "overlay"], text=True).splitlines()
    for number, path in enumerate(dict.fromkeys(line.split()[1] for line in lines if line.startswith("insmod"))):
        (tree / f"modules/{number:02}.ko").write_bytes(subprocess.check_output(["xzcat", "-f", path]))
    shutil.copy("/bin/busybox", tree)
    (tree / "guest.service").write_text(SERVICE.format(root=ROOT, command=command))
    (tree / "init").write_text(INIT)
    (tree / "init").chmod(0o755)
    subprocess.run("find . | cpio --quiet -o -H newc >../initrd.cpio", shell=True, cwd=tree, check=True)
    return directory / "initrd.cpio"


def tell_monitor(directory: Path, command: bytes) -> None:
    with socket.socket(socket.AF_UNIX) as monitor:
        monitor.connect(f"{directory}/monitor")
        monitor.sendall(command)
        monitor.shutdown(socket.SHUT_WR)
        monitor.makefile("rb").read()


class KernelOops(Exception):
    """The guest's kernel has crashed, so the command's result means nothing."""


@functools.cache
def accelerator() -> str:
    """KVM if it can boot the kernel, and else emulation. Some nested KVMs start a machine, and then stall it.

    With no root file system the kernel ends in a panic, and QEMU then exits.
    """
    try:
        subprocess.run(f"qemu-system-x86_64 -machine q35,kernel-irqchip=split -accel kvm -cpu max -m 512M -nodefaults "
                       f"-display none -no-reboot -kernel {KERNELS[-1]} -append panic=-1".split(),
                       stdin=subprocess.DEVNULL, capture_output=True, timeout=KVM_SECONDS, check=True)
    except subprocess.SubprocessError:
        return "tcg"
    return "kvm"


def boot_once(directory: Path, command: str, hardware: str, patience: float | None) -> str:
    initrd = make_initrd(directory, Path(KERNELS[-1]).name.removeprefix("vmlinuz-"), command)
    line = f"""qemu-system-x86_64 -machine q35,kernel-irqchip=split -accel {accelerator()} -cpu max -smp 2,sockets=2
        -m 3G -nodefaults -display none -no-reboot -chardev stdio,id=console,signal=off -serial chardev:console
        -monitor unix:{directory}/monitor,server,nowait
        -kernel {KERNELS[-1]} -initrd {initrd} -append 'console=ttyS0 quiet panic=-1 mitigations=off intel_iommu=on'
        {hardware} -fsdev local,id=host,path=/,security_model=none,readonly=on,multidevs=remap
        -device virtio-9p-pci,fsdev=host,mount_tag=host,bus=pcie.0"""
    console, unfinished, oops = b"", b"", b""
    with subprocess.Popen(shlex.split(line), stdin=subprocess.DEVNULL if patience else None, stdout=subprocess.PIPE,
                          bufsize=0) as qemu:
        watchdog = threading.Timer(patience or threading.TIMEOUT_MAX, qemu.kill)
        watchdog.daemon = True
        watchdog.start()
        while qemu.stdout and (piece := qemu.stdout.read(4096)):
            print(piece.decode(errors="replace"), end="", flush=True)
            console += piece
            *lines, unfinished = (unfinished + piece).split(b"\n")
            for said in lines:
                if said.startswith(b"monitor: "):
                    tell_monitor(directory, said.removeprefix(b"monitor: ").strip() + b"\n")
                elif not oops and OOPS.search(said):
                    oops = said
                    threading.Timer(OOPS_SECONDS, qemu.kill).start()
        watchdog.cancel()
    if oops:
        raise KernelOops(f"the guest was stopped because its kernel crashed: {oops.decode(errors='replace').strip()}")
    return console.decode(errors="replace")


def boot(directory: Path, command: str, hardware: str = "", patience: float | None = None) -> str:
    """Returns what the guest printed. With no `patience`, in seconds, it has the keyboard. A line "monitor: COMMAND"
    goes to QEMU. An emulator can crash a sound kernel, so after an oops the guest gets one more try."""
    try:
        return boot_once(directory, command, hardware, patience)
    except KernelOops as oops:
        warnings.warn(f"{oops}; trying once more")
        return boot_once(directory, command, hardware, patience)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit("guest status 0" not in boot(Path(scratch), sys.argv[1], patience=None if os.isatty(0) else 1500))
