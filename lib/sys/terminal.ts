import { AT_FDCWD, close, O_CLOEXEC, O_NONBLOCK } from "./descriptors.ts";
import { trySyscall } from "./syscall.ts";

const TCGETS = 0x5401;
const TIOCGWINSZ = 0x5413;
const TERMIOS_SIZE = 64;

export function isTerminal(fd: number): boolean {
  return trySyscall("ioctl", fd, TCGETS, new Uint8Array(TERMIOS_SIZE)) === 0;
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
