import { integers } from "./bytes.ts";
import { O_CLOEXEC, O_NOCTTY, O_RDWR, open } from "./descriptors.ts";
import { syscall, trySyscall } from "./syscall.ts";
import { TCGETS, TCSETS, TIOCGWINSZ, TIOCSWINSZ } from "./terminal.ts";

const TIOCSPTLCK = 0x40045431;
const TIOCGPTPEER = 0x5441;
/** Enough for struct termios and for struct winsize. */
const SETTINGS_SIZE = 64;

function copySettings(from: number, get: number, to: number, set: number): void {
  const settings = new Uint8Array(SETTINGS_SIZE);
  if (trySyscall("ioctl", from, get, settings) === 0) trySyscall("ioctl", to, set, settings);
}

/** A new pseudo-terminal, with the modes and the size of the terminal `model`. */
export function openPty(model?: number): { readonly master: number; readonly slave: number } {
  const master = open("/dev/ptmx", O_RDWR);
  syscall("ioctl", master, TIOCSPTLCK, integers(0));
  const slave = syscall("ioctl", master, TIOCGPTPEER, O_RDWR | O_NOCTTY | O_CLOEXEC);
  if (model !== undefined) {
    copySettings(model, TCGETS, slave, TCSETS);
    copySettings(model, TIOCGWINSZ, slave, TIOCSWINSZ);
  }
  return { master, slave };
}
