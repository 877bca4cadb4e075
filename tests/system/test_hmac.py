"""The HMAC TLV, against Python's own HMAC."""
import hmac
import json
import os
import struct
from ipaddress import ip_address

import pytest
from scapy.layers.inet6 import ICMPv6EchoRequest, ICMPv6ParamProblem

from harness import apply, base, customer, ether, looped, outer, refusal, run, wait_until, write_config, write_pcap

SECRET, SOURCE = b"sesame", "2001:db8::9"


def srh(entries, left, source=SOURCE, form="rfc8754", key=7, secret=SECRET, next_header=4, before=b""):
    """`entries` starts with entry 0."""
    addresses, flags = b"".join(ip_address(entry).packed for entry in entries), 8 * (form == "linux")
    d_bit = struct.pack("!H", 0x8000 * (left == len(entries) and form != "linux"))
    text = ip_address(source).packed + bytes([len(entries) - 1,
                                              flags]) + d_bit * (form != "linux") + struct.pack("!I", key)
    tlvs = before + b"\5\x26" + d_bit + struct.pack("!I", key) + hmac.digest(secret, text + addresses, "sha256")
    return bytes([next_header, len(addresses + tlvs) // 8, 4, left, len(entries) - 1, flags, 0, 0]) + addresses + tlvs


def signed(destination, *words, **options):
    return outer(destination, nh=43) / (srh(*words, **options) + bytes(customer()))


@pytest.fixture
def keyed(tmp_path):
    def config(form="rfc8754", secret=SECRET, **more):
        (tmp_path / "key").write_bytes(secret + b"\r\n")
        made = base(**more, **{"hmac-keys": [{"id": 7, "secret-file": str(tmp_path / "key"), "format": form}]})
        made["ports"][0]["require-hmac"] = True
        return made
    return config


@pytest.mark.parametrize("form, secret", [("rfc8754", SECRET), ("linux", SECRET), ("rfc8754", bytes(range(200)))])
@pytest.mark.parametrize("headend, segments, entries, left", [
    ("H.Encaps", ["fd00::1", "fd00::2"], ["fd00::2", "fd00::1"], 1),
    ("H.Encaps.Red", ["fd00::1", "fd00::2"], ["fd00::2"], 1),
    ("H.Encaps.Red", ["fd00::1"], ["fd00::1"], 0), ("H.Insert.Red", ["fd00::1"], ["2001:db8:d::1"], 1)])
def test_a_policy_signs(replay, keyed, form, secret, headend, segments, entries, left):
    config = keyed(form, secret)
    config["policies"][0].update({"headend": headend, "segments": segments, "hmac-key": 7})
    (frame,) = replay(config, [ether() / customer(6)], "ce").core
    inner, inserts = customer(6, hlim=63), "Insert" in headend
    assert bytes(frame)[54:] == srh(entries, left, inner.src if inserts else "2001:db8::1", form, 7, secret,
                                    17 if inserts else 41) + bytes(inner.payload if inserts else inner)


PATH = ["fd00::2", "fcbb:bb00:5:1:2::"]
PACKED = ["0:0:2:1:1:1:5:1"]


@pytest.mark.parametrize("form", ["rfc8754", "linux"])
def test_a_port_takes_what_is_signed(replay, keyed, form):
    config = keyed(form, locators=[{"prefix": "fc01::/32", "block-len": 32, "node-len": 16, "function-len": 16,
                                    "flavor": "replace-csid"}])
    frames = [signed(PATH[1], PATH, 1, form=form), signed("fcbb:bb00:1:2::", PATH, 1, form=form),
              signed("fcbb:bb00:1::", PATH[:1], 1, form=form, before=b"\0\4\5\0\0\0\0\0"),
              signed("fc01:0:1:1::2", PACKED, 0, form=form), outer("fd00::1") / customer(),
              ether() / customer(dst="192.0.2.9"),
              outer("2001:db8::1") / ICMPv6EchoRequest()]
    config["routes"].append({"prefix": "0.0.0.0/0", "via": config["routes"][0]["via"]})
    result = replay(config, frames)
    assert (result.drops, len(result.core)) == ({}, len(frames))
    assert replay(config, [signed("fc01:0:1:2::2", PACKED, 0, form=form)]).drops == {"hmac": 1}


@pytest.mark.parametrize("frame, is_told", [
    (signed(PATH[1], PATH, 1, secret=b"other"), True), (signed(PATH[1], PATH, 1, key=8), True),
    (signed(PATH[1], PATH, 1, source="2001:db8::8"), True), (signed(PATH[1], PATH, 1, form="linux"), True),
    (signed("fcbb:bb00:1:3::", PATH, 1), True), (signed("fd00::9", PATH, 0), True),
    (signed(PATH[1], PATH, 2 + 1), True),
    (outer("fd00::2", nh=43) / (srh(PATH, 0, next_header=43) + srh(PATH, 1)), True),
    (outer("fcbb:bb00:1:e001::") / customer(), False), (outer("fcbb:bb00:9::") / customer(), False),
    (outer("fd00::1", ["fd00::2"], 1) / customer(), False), (outer("fcbb:bb00:1::", nh=43) / srh(PATH, 1)[:-8], False)])
def test_a_port_refuses_the_rest(replay, keyed, frame, is_told):
    result = replay(keyed(), [frame])
    assert result.drops == {"hmac": 1}
    assert [error[ICMPv6ParamProblem].ptr for error in result.core] == [40 + 8 + 32] * is_told


def test_keys_roll_without_loss_and_stay_secret(start_node, keyed, tmp_path):
    """The core port is a ring, so the node checks what it has signed."""
    config = keyed()
    config["ports"][0]["device"] = "net_ring0"
    config["ports"][2].update(mac="02:00:00:00:00:01", device=looped(tmp_path, [ether() / customer(6, dst="fd01::1")]))
    config["neighbors"][0]["mac"] = "02:00:00:00:00:01"
    config["sids"].append({"sid": "fd00::1", "behavior": "End.X", "via": config["routes"][0]["via"]})
    config["routes"].append({"prefix": "fd02::/16", "via": {"port": "side", "address": "fe80::2"}})
    config["sids"].append({"sid": "fd00::2", "behavior": "End.X", "via": config["routes"][-1]["via"]})
    node = start_node(config)

    def use(key):
        apply(node, {"policies": {"name": "p", "segments": ["fd00::1", "fd00::2", "fd02::1"], "hmac-key": key},
                     "routes": {"prefix": "fd01::/16", "vrf": "red", "policy": "p"}})
        before = node.ports("rx")[0]
        wait_until(lambda: node.ports("rx")[0] > before + 5000)

    for key in range(8, 14):
        (tmp_path / "next").write_text(f"sesame{key}")
        texts = [json.dumps(apply(node, {"hmac-keys": {"id": key, "secret-file": str(tmp_path / "next")}}))]
        use(key)
        assert "in use by policy p" in refusal(node, f"hmac-keys: {{id: {key}}}", "--delete")
        if key > 8:
            apply(node, {"hmac-keys": {"id": key - 1}}, "--delete")
    (tmp_path / "key").write_text("sesame again")
    texts += [node.run(*words).stdout for words in (["reload"], ["show", "config"], ["show", "policies"])]
    assert "with a new secret" in texts[1] and "sesame" not in str(texts) + node.log.read_text()
    assert "hmac" not in node.stats()["drops"] and node.ports("tx")[1] > 20000


def test_bad_keys(keyed, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "empty").write_text("\n")
    (tmp_path / "long").write_text("sesame" * 50)
    for path, message in (("key", "relative"),
                          *((tmp_path / name, "1 to 256 bytes") for name in ("pipe", "empty", "long", ""))):
        config = keyed()
        config["hmac-keys"][0]["secret-file"] = str(path)
        text = run("check", write_config(tmp_path / "c.yaml", config), status=1).stderr
        assert message in text and "sesame" not in text
    for policy, message in (({"hmac-key": 8}, "unknown HMAC key 8"),
                            ({"hmac-key": 7, "segments": [f"fd00::{n + 1}" for n in range(126)]}, "holds 124")):
        config = keyed(policies=[{"name": "p", "segments": "fd00::1", **policy}])
        assert message in run("check", write_config(tmp_path / "c.yaml", config), status=1).stderr


@pytest.fixture
def without_secret(keyed, tmp_path):
    """A configuration that signs, and whose secret is not on this machine."""
    config = keyed()
    config["policies"][0]["hmac-key"] = 7
    path = write_config(tmp_path / "c.yaml", config)
    customers = write_pcap(tmp_path / "ce.pcap", [ether() / customer()])
    run("replay", path, "--in", f"ce={customers}", "--out-dir", tmp_path / "signed")
    (tmp_path / "key").unlink()
    return path


def test_offline_commands_go_on_without_the_secret(without_secret, tmp_path):
    assert "No such file" in run("check", without_secret).stderr
    run("check", "--strict", without_secret, status=1)
    assert "into policy far" in run("explain", "--config", without_secret, "--vrf", "red", "10.0.0.1").stdout
    done = run("replay", without_secret, "--in", f"ce={tmp_path}/ce.pcap", "--out-dir", tmp_path / "out", "--expect",
               tmp_path / "signed")
    assert "HMACs are not compared" in done.stderr


def test_a_signature_from_outside_needs_the_secret(without_secret, tmp_path):
    capture = write_pcap(tmp_path / "core.pcap", [signed("fcbb:bb00:1::", ["fcbb:bb00:2::", "fcbb:bb00:1::"], 1)])
    done = run("replay", without_secret, "--in", f"core={capture}", "--out-dir", tmp_path / "out", status=1)
    assert "cannot be verified" in done.stderr


def test_a_forwarder_does_not_start_without_the_secret(without_secret):
    assert "No such file" in run("run", without_secret, "--duration", 0.1, status=1).stderr
