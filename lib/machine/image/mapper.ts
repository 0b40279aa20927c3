// Device-mapper devices that vanish with their last user, made without udev.

import type { Cleanup } from "../../lifetime/cleanup.ts";
import { O_NOFOLLOW } from "../../sys/architecture.ts";
import { decodeCString, integers, words } from "../../sys/bytes.ts";
import { closing, O_CREAT, O_RDONLY, O_RDWR, open } from "../../sys/descriptors.ts";
import { orUndefined } from "../../sys/errno.ts";
import { MEBIBYTE, makeDirectories, randomHex, removeFile } from "../../sys/files.ts";
import { tryLock, waitForLock } from "../../sys/locks.ts";
import { dirname } from "../../sys/paths.ts";
import { exists, linkStatusOf } from "../../sys/status.ts";
import { syscall } from "../../sys/syscall.ts";
import { SECTOR_SIZE } from "./disk.ts";
import { ImageProblem } from "./errors.ts";
import type { BlockDevice } from "./loop.ts";

const CONTROL = "/dev/mapper/control";
/** Held shared from the moment that a device is made until the kernel is in charge of removing it. */
const SETUP_LOCK = "/run/vessel/mapper.lock";
const NAME_PREFIX = "vessel-image-";

const DM_IOCTL = 0xc138fd00;
const COMMAND = { list: 2, create: 3, remove: 4, resume: 6, status: 7, load: 9 } as const;
const DM_VERSION = 4;
const DM_READONLY_FLAG = 1 << 0;
const DM_DEFERRED_REMOVE = 1 << 17;

/** Offsets in struct dm_ioctl and struct dm_name_list. */
const DM = { dataSize: 12, dataStart: 16, targetCount: 20, flags: 28, device: 40, name: 48, size: 312 } as const;
const NAME_LIST = { next: 8, name: 12 } as const;
const TARGET_TYPE_SIZE = 16;

function request(command: keyof typeof COMMAND, name: string, flags = 0, data: Uint8Array = words()): Buffer {
  const message = Buffer.concat([integers(DM_VERSION)], DM.size + data.length);
  message.writeUInt32LE(message.length, DM.dataSize);
  message.writeUInt32LE(DM.size, DM.dataStart);
  message.writeUInt32LE(command === "load" ? 1 : 0, DM.targetCount);
  message.writeUInt32LE(flags, DM.flags);
  message.write(name, DM.name);
  message.set(data, DM.size);
  closing(open(CONTROL, O_RDWR), (control) => syscall("ioctl", control, DM_IOCTL + COMMAND[command], message));
  return message;
}

function listNames(): string[] {
  const list = request("list", "", 0, Buffer.alloc(MEBIBYTE)).subarray(DM.size);
  const names: string[] = [];
  for (let at = 0, step = -1; step !== 0; at += step) {
    names.push(decodeCString(list, at + NAME_LIST.name));
    step = list.readUInt32LE(at + NAME_LIST.next);
  }
  return names;
}

/** Removes the device now if it is unused, and otherwise has the kernel do so when it is. */
function retire(name: string): void {
  orUndefined(() => request("remove", name, DM_DEFERRED_REMOVE), "ENXIO");
  // Where there is no udev, cryptsetup makes a node that nobody would remove.
  const node = `${dirname(CONTROL)}/${name}`;
  if (linkStatusOf(node)?.type === "block") removeFile(node);
}

function openByName(name: string): BlockDevice {
  const device = request("status", name).readUInt32LE(DM.device);
  const minor = (device & 0xff) | ((device >>> 12) & 0xfff00);
  return { path: `/dev/dm-${minor}`, fd: open(`/dev/dm-${minor}`, O_RDONLY) };
}

/** Has `create` make a device of the name that it is given. Also removes what a killed run has left. */
export function mapDevice(create: (name: string) => void, cleanup: Cleanup): BlockDevice {
  if (!exists(CONTROL)) {
    const message = `it needs the device mapper, and there is no ${CONTROL}`;
    throw new ImageProblem("unsupported", message, 'Run "modprobe dm-mod", outside any container');
  }
  makeDirectories(dirname(SETUP_LOCK));
  return closing(open(SETUP_LOCK, O_RDWR | O_CREAT | O_NOFOLLOW, 0o600), (lock) => {
    const abandoned = tryLock(lock, "exclusive") ? listNames().filter((name) => name.startsWith(NAME_PREFIX)) : [];
    for (const name of abandoned) retire(name);
    waitForLock(lock, "shared");
    const name = NAME_PREFIX + randomHex(8);
    try {
      create(name);
      const device = openByName(name);
      cleanup.closeLater(device.fd);
      return device;
    } finally {
      retire(name);
    }
  });
}

/** A read-only device of `size` bytes with one target. */
export function createTarget(name: string, size: number, type: string, parameters: string): void {
  const typeField = Buffer.concat([Buffer.from(type)], TARGET_TYPE_SIZE);
  const target = Buffer.concat([words(0, size / SECTOR_SIZE, 0), typeField, Buffer.from(`${parameters}\0`)]);
  request("create", name);
  request("load", name, DM_READONLY_FLAG, target);
  request("resume", name);
}
