// Picks a range of ids that nothing else on the host uses.

import { VesselError } from "../../cli/errors.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import { encode } from "../../sys/bytes.ts";
import { randomHex } from "../../sys/files.ts";
import { sipHash24 } from "../../sys/siphash.ts";
import { IDS_PER_CONTAINER } from "../settings/values/simple.ts";
import { lookUpOnHost } from "./host-accounts.ts";
import { tryLockIds } from "./id-locks.ts";

const FIRST_SHIFT = 0x00080000;
const LAST_SHIFT = 0x6fff0000;
const NAME_KEY = "e156e0f04af041af9641cf413394ff72";
const NOBODY = 65534;
const MOST_TRIES = 100;

export interface RangePicker {
  readonly machineName: string;
  /** Holds the range's lock. Without it, as in a dry run, none is taken. */
  readonly cleanup: Cleanup | undefined;
}

function shiftFrom(number: number): number {
  const id = FIRST_SHIFT + (number % (LAST_SHIFT - FIRST_SHIFT));
  return id - (id % IDS_PER_CONTAINER);
}

function take(shift: number, cleanup: Cleanup | undefined): boolean {
  if (shift < FIRST_SHIFT || shift > LAST_SHIFT) return false;
  const ids = [String(shift), String(shift + NOBODY)];
  if (lookUpOnHost("passwd", ...ids).length > 0 || lookUpOnHost("group", ...ids).length > 0) return false;
  return !cleanup || tryLockIds(shift, cleanup);
}

/** Prefers the range that the tree is in, then one that follows from the machine's name. */
export function pickShift({ machineName, cleanup }: RangePicker, treeShift: number): number {
  const preferred = [treeShift, shiftFrom(Number(BigInt.asUintN(32, sipHash24(NAME_KEY, encode(machineName)))))];
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    const shift = preferred[tries] ?? shiftFrom(Number.parseInt(randomHex(4), 16));
    if (take(shift, cleanup)) return shift;
  }
  throw new VesselError("Cannot pick ids for the container: every range that was tried is in use", {
    code: "IDS_UNAVAILABLE",
    remedy: "Choose one with --private-users=FIRST",
  });
}
