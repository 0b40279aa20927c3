// What job control and a pty bridge need to know of a terminal.

import { integers } from "./bytes.ts";
import { SIGNAL } from "./signals.ts";
import { syscall, trySyscall } from "./syscall.ts";
import { TCGETS, TCSETS, TERMIOS } from "./terminal.ts";

const TIOCGPGRP = 0x540f;
const TIOCGPTN = 0x80045430;
const TIOCGDEV = 0x80045432;

const OPOST = 0x1;
const ISIG = 0x1;
/** VINTR, VQUIT and VSUSP. */
const CHARACTER_OF_SIGNAL = new Map<number, number>([
  [SIGNAL.INT, 0],
  [SIGNAL.QUIT, 1],
  [SIGNAL.TSTP, 10],
]);

function askNumber(fd: number, request: number): number | undefined {
  const answer = integers(0);
  return trySyscall("ioctl", fd, request, answer) === 0 ? answer.readUInt32LE() : undefined;
}

export function modesOf(fd: number): Buffer {
  const termios = Buffer.alloc(TERMIOS.size);
  syscall("ioctl", fd, TCGETS, termios);
  return termios;
}

/** The same for /dev/tty as for the terminal behind it. A pty's master is no terminal in this sense. */
export function terminalDevice(fd: number): number | undefined {
  return askNumber(fd, TIOCGPTN) === undefined ? askNumber(fd, TIOCGDEV) : undefined;
}

/** Whether `fd` is our controlling terminal, and another job has it. */
export function isInBackground(fd: number): boolean {
  const foreground = askNumber(fd, TIOCGPGRP);
  return foreground !== undefined && foreground !== syscall("getpgid", 0);
}

export function disableOutputProcessing(fd: number): void {
  const modes = modesOf(fd);
  modes.writeInt32LE(modes.readInt32LE(TERMIOS.outputFlags) & ~OPOST, TERMIOS.outputFlags);
  syscall("ioctl", fd, TCSETS, modes);
}

/** The key that stands for `signal` on a pty, unless it has none or would signal nobody. */
export function keyForSignal(master: number, signal: number): number | undefined {
  const index = CHARACTER_OF_SIGNAL.get(signal);
  if (index === undefined) return undefined;
  const modes = modesOf(master);
  const isLost = (modes.readInt32LE(TERMIOS.localFlags) & ISIG) !== 0 && !askNumber(master, TIOCGPGRP);
  return isLost ? undefined : modes.readUInt8(TERMIOS.characters + index) || undefined;
}
