import { AT_FDCWD, close, O_CLOEXEC, O_NONBLOCK } from "./descriptors.ts";
import { trySyscall } from "./syscall.ts";

export const TCGETS = 0x5401;
export const TCSETS = 0x5402;
export const TIOCGWINSZ = 0x5413;
export const TIOCSWINSZ = 0x5414;
/** Offsets in struct termios. */
export const TERMIOS = { outputFlags: 4, localFlags: 12, characters: 17, size: 64 } as const;

export function isTerminal(fd: number): boolean {
  return trySyscall("ioctl", fd, TCGETS, new Uint8Array(TERMIOS.size)) === 0;
}

/** Gives `undefined` for anything but a terminal that knows its size. */
export function terminalColumns(fd: number): number | undefined {
  const size = Buffer.alloc(8);
  return (trySyscall("ioctl", fd, TIOCGWINSZ, size) === 0 && size.readUInt16LE(2)) || undefined;
}

export function hasControllingTerminal(): boolean {
  const fd = trySyscall("openat", AT_FDCWD, "/dev/tty", O_CLOEXEC | O_NONBLOCK);
  if (fd >= 0) close(fd);
  return fd >= 0;
}
