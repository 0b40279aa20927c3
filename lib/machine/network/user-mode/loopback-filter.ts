// Keeps a machine from the host's loopback. The programs' own options close only the usual ways there: root in the
// machine can route 127.0.0.1 through the tap device, and both slirp4netns 1.2 and pasta of 2023 then connect to it.
// The filter can be changed only through the program's descriptor, which the machine cannot reach.

import { assemble, type Bpf, load, mask, verdict, when } from "../../../plan/bpf.ts";
import { words } from "../../../sys/bytes.ts";
import { closing } from "../../../sys/descriptors.ts";
import { orUndefined } from "../../../sys/errno.ts";
import { listDirectory } from "../../../sys/files.ts";
import { descriptorStatus } from "../../../sys/status.ts";
import { addressOf, syscall } from "../../../sys/syscall.ts";

const TUN = { major: 10, minor: 200 } as const;
const TUNATTACHFILTER = 0x401054d5;
/** Offsets in an Ethernet frame. A load takes four bytes, so these constants are the upper part of a word. */
const FRAME = { type: 12, ipv4Destination: 30, ipv6Destination: 38 } as const;
const TYPE = { bits: 0xffff0000, arp: 0x08060000, ipv4: 0x08000000, ipv6: 0x86dd0000 } as const;
const FIRST_OCTET = { bits: 0xff000000, loopback: 0x7f000000 } as const;
const PASS = verdict(0xffffffff);
const DROP = verdict(0);

/** A connection to 0.0.0.0 or :: goes to the loopback too. ::1 and ::ffff:127.0.0.1 also start with a zero word. */
const FILTER: Bpf = [
  load(FRAME.type),
  mask(TYPE.bits),
  ...when("equal", TYPE.arp, [PASS]),
  ...when("equal", TYPE.ipv4, [
    load(FRAME.ipv4Destination),
    mask(FIRST_OCTET.bits),
    ...when("equal", FIRST_OCTET.loopback, [DROP]),
    ...when("equal", 0, [DROP]),
    PASS,
  ]),
  ...when("equal", TYPE.ipv6, [load(FRAME.ipv6Destination), ...when("equal", 0, [DROP]), PASS]),
  DROP,
];
/** The kernel is given its address, so it must not be collected. */
const FILTER_BYTES = assemble(FILTER);

function attachIfTap(fd: number): boolean {
  const { type, node } = descriptorStatus(fd);
  if (type !== "character" || node.major !== TUN.major || node.minor !== TUN.minor) return false;
  syscall("ioctl", fd, TUNATTACHFILTER, words(FILTER.length, addressOf(FILTER_BYTES)));
  return true;
}

/** Returns false if the program has no tap device open. */
export function filterLoopback(pid: number, pidfd: number): boolean {
  return listDirectory(`/proc/${pid}/fd`).some(({ name }) => {
    const copy = orUndefined(() => syscall("pidfd_getfd", pidfd, Number(name), 0), "EBADF");
    return copy !== undefined && closing(copy, attachIfTap);
  });
}
