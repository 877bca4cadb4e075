"""A device under test whose faults are seeded and counted. It forwards the workload "un" between two wires."""
import random
import select
import socket
import struct
import threading
import time
from collections import Counter, deque

SO_TIMESTAMPNS = 35
HOP_LIMIT, DESTINATION, PAYLOAD = 21, 38, 82
TAG = 16


def shift(frame):
    """End with NEXT-CSID, for a 32-bit block and 16-bit CSIDs (RFC 9800 4.1.1)."""
    frame[HOP_LIMIT] -= 1
    frame[DESTINATION + 4:DESTINATION + 16] = frame[DESTINATION + 6:DESTINATION + 16] + bytes(2)
    return frame


class FaultyDevice:
    """`fault(device, frame)` returns the frames to send, and counts in `device.did` what it has done."""

    def __init__(self, site, fault, delay=0.0, reverse_fault=None):
        self.wires = [site.wire("a").socket, site.wire("b").socket]
        self.faults, self.delay = [fault, reverse_fault], delay
        self.random, self.trial, self.did, self.held, self.arrival = random.Random(1), None, Counter(), None, 0.0
        self.queue, self.is_over = deque(), False
        for wire in self.wires:
            wire.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        self.thread = threading.Thread(target=self.forward)
        self.thread.start()

    def take(self, side):
        frame, extras, _, address = self.wires[side].recvmsg(2000, 128)
        if address[2] == socket.PACKET_OUTGOING or frame[DESTINATION:DESTINATION + 4] != b"\xfc\xbb\xbb\x00":
            return
        seconds, nanoseconds = next(struct.unpack("qq", data) for _, kind, data in extras if kind == SO_TIMESTAMPNS)
        self.arrival = seconds + nanoseconds / 1e9
        if (trial := struct.unpack("H", frame[-4:-2])[0] // 2) != self.trial:
            self.trial, self.did, self.held = trial, Counter(), None
        self.did["taken"] += 1
        due = self.arrival + self.delay
        self.queue.extend((due, 1 - side, out) for out in self.faults[side](self, shift(bytearray(frame))))

    def forward(self):
        while not self.is_over:
            for wire in select.select(self.wires, [], [], 0.001)[0]:
                self.take(self.wires.index(wire))
            while self.queue and self.queue[0][0] <= time.time():
                _, side, frame = self.queue.popleft()
                self.wires[side].send(frame)

    def close(self):
        self.is_over = True
        self.thread.join()

    def happens(self, what, chance):
        """Decides by the seed, and counts it."""
        happens = self.random.random() < chance
        self.did[what] += happens
        return happens


def faultless(device, frame):
    return [frame]


def drops(chance):
    return lambda device, frame: [] if device.happens("dropped", chance) else [frame]


def drops_every_second_and_doubles_the_rest(device, frame):
    is_dropped = device.did["taken"] % 2 == 0
    device.did["dropped" if is_dropped else "duplicated"] += 1
    return [] if is_dropped else [frame, frame]


def corrupts(device, frame):
    """One bit of the payload, or of the sequence number or the time in the tag."""
    if device.happens("corrupted", 0.1):
        frame[device.random.randrange(PAYLOAD, len(frame) - TAG + 8)] ^= 1 << device.random.randrange(8)
    return [frame]


def reorders(device, frame):
    """Holds a frame back until the next has passed. One that is held as the trial ends is lost."""
    if device.held:
        late, device.held = device.held, None
        device.did.update(reordered=1, dropped=-1)
        return [frame, late]
    if device.happens("dropped", 0.1):
        device.held = frame
        return []
    return [frame]


def does_everything(device, frame):
    if device.happens("dropped", 0.05):
        return []
    if device.happens("duplicated", 0.05):
        return [frame, frame]
    return corrupts(device, frame)


def caps(rate, buffer):
    """A token bucket on the kernel's times of arrival, so that this thread's own delays do not count."""
    def fault(device, frame):
        tokens, then = device.held or (buffer, device.arrival)
        tokens = min(buffer, tokens + (device.arrival - then) * rate)
        device.held = (tokens - (tokens >= 1), device.arrival)
        device.did["dropped"] += tokens < 1
        return [frame] if tokens >= 1 else []
    return fault
