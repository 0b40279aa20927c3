// The background that shows that a terminal is a container's.

import { STDIN, STDOUT, writeAll } from "../../sys/descriptors.ts";
import { hasInputWithin } from "../../sys/polling.ts";
import type { Environment } from "../../sys/self.ts";
import { syscall, trySyscall } from "../../sys/syscall.ts";
import { TCSETS, TERMIOS } from "../../sys/terminal.ts";
import { modesOf } from "../../sys/terminal-control.ts";

const ICANON_AND_ECHO = 0x2 | 0x8;
/** Every terminal answers the second question, so its answer tells that no other will come. */
const ASK_BACKGROUND_AND_IDENTITY = "\x1b]11;?\x1b\\\x1b[c";
const IDENTITY = /\[\?[\d;]*c/;
const BACKGROUND = /\]11;rgba?:([\da-f]{1,4})\/([\da-f]{1,4})\/([\da-f]{1,4})/i;
const TIMEOUT_MILLISECONDS = 300;
/** The share of the saturation that each of red, green and blue loses at a hue of 220 degrees. */
const BLUISH = [1, 2 / 3, 0];

function askTerminal(): string {
  // Keys that were typed ahead are the container's.
  if (hasInputWithin(STDIN, 0)) return "";
  writeAll(STDOUT, ASK_BACKGROUND_AND_IDENTITY);
  const bytes = Buffer.alloc(256);
  let size = 0;
  while (
    size < bytes.length &&
    !IDENTITY.test(bytes.toString("latin1", 0, size)) &&
    hasInputWithin(STDIN, TIMEOUT_MILLISECONDS)
  ) {
    if (trySyscall("read", STDIN, bytes.subarray(size), 1) !== 1) break;
    size++;
  }
  return bytes.toString("latin1", 0, size);
}

function withoutEcho<T>(work: () => T): T {
  const original = modesOf(STDIN);
  const quiet = Buffer.from(original);
  quiet.writeUInt32LE((original.readUInt32LE(TERMIOS.localFlags) & ~ICANON_AND_ECHO) >>> 0, TERMIOS.localFlags);
  syscall("ioctl", STDIN, TCSETS, quiet);
  try {
    return work();
  } finally {
    trySyscall("ioctl", STDIN, TCSETS, original);
  }
}

/** A blue about as bright as the terminal's own background, as SGR parameters, if the terminal can tell and show it. */
export function automaticTint(environment: Environment): string | undefined {
  if (!/^(truecolor|24bit)$/.test(environment.get("COLORTERM") ?? "") || environment.get("NO_COLOR")) return undefined;
  const channels = BACKGROUND.exec(withoutEcho(askTerminal))?.slice(1);
  if (!channels) return undefined;
  const brightness = Math.max(...channels.map((hex) => Number.parseInt(hex, 16) / (16 ** hex.length - 1)));
  const saturation = brightness > 0.5 ? 0.25 : 0.75;
  return `48;2;${BLUISH.map((loss) => Math.round(255 * Math.max(brightness, 0.3) * (1 - saturation * loss))).join(";")}`;
}
