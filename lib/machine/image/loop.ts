// Loop devices that show one extent of a file, and vanish with their last user.

import type { Cleanup } from "../../lifetime/cleanup.ts";
import { close, closing, O_RDONLY, O_RDWR, open } from "../../sys/descriptors.ts";
import { errnoNumber, SystemError } from "../../sys/errno.ts";
import { exists } from "../../sys/status.ts";
import { syscall, trySyscall } from "../../sys/syscall.ts";
import type { Extent } from "./disk.ts";
import { ImageProblem } from "./errors.ts";

const CONTROL = "/dev/loop-control";
const LOOP_CONFIGURE = 0x4c0a;
const LOOP_CTL_GET_FREE = 0x4c82;
const LO_FLAGS_READ_ONLY = 0x1;
const LO_FLAGS_AUTOCLEAR = 0x4;
const MOST_TRIES = 256;

/** Offsets in struct loop_config. */
const CONFIG = { fd: 0, offset: 32, sizeLimit: 40, flags: 60, size: 304 } as const;

/** It exists at least for as long as `fd` is open, or it is mounted. */
export interface BlockDevice {
  readonly path: string;
  readonly fd: number;
}

function configuration(file: number, { offset, size }: Extent, readOnly: boolean): Buffer {
  const config = Buffer.alloc(CONFIG.size);
  config.writeUInt32LE(file, CONFIG.fd);
  config.writeBigUInt64LE(BigInt(offset), CONFIG.offset);
  config.writeBigUInt64LE(BigInt(size), CONFIG.sizeLimit);
  config.writeUInt32LE(LO_FLAGS_AUTOCLEAR | (readOnly ? LO_FLAGS_READ_ONLY : 0), CONFIG.flags);
  return config;
}

/** A device for each partition needs neither the kernel's table parsers nor udev. */
export function attachLoop(file: number, extent: Extent, readOnly: boolean, cleanup: Cleanup): BlockDevice {
  if (!exists(CONTROL)) {
    throw new ImageProblem("unsupported", `there is no ${CONTROL}`, 'Run "modprobe loop", outside any container');
  }
  for (let tries = 1; ; tries++) {
    const path = `/dev/loop${closing(open(CONTROL, O_RDWR), (control) => syscall("ioctl", control, LOOP_CTL_GET_FREE))}`;
    const fd = open(path, readOnly ? O_RDONLY : O_RDWR);
    const result = trySyscall("ioctl", fd, LOOP_CONFIGURE, configuration(file, extent, readOnly));
    if (result === 0) {
      cleanup.closeLater(fd);
      return { path, fd };
    }
    close(fd);
    // Another process may take the free device before we do.
    if (result !== -errnoNumber("EBUSY") || tries === MOST_TRIES) throw new SystemError("ioctl", -result, path);
  }
}
