// LUKS volumes, which cryptsetup(8) unlocks.

import { log } from "../../cli/log.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import { type ProgramOptions, runProgram, SYSTEM_PATH } from "../../plan/programs.ts";
import { O_RDWR, open, STDIN } from "../../sys/descriptors.ts";
import { orUndefined } from "../../sys/errno.ts";
import { MEBIBYTE, readFile } from "../../sys/files.ts";
import { join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { ImageProblem } from "./errors.ts";
import type { BlockDevice } from "./loop.ts";
import { mapDevice } from "./mapper.ts";
import { hasProgram, lastWords } from "./tools.ts";

const CREDENTIAL = "dissect.passphrase";
const STATUS_WRONG_PASSPHRASE = 2;
const TOOL_ENVIRONMENT: Environment = new Map([
  ["PATH", SYSTEM_PATH],
  // Otherwise it waits for udev's answer, which does not come in every namespace.
  ["DM_DISABLE_UDEV", "1"],
]);

export interface Unlocking {
  /** Such as "its home partition". */
  readonly name: string;
  readonly readOnly: boolean;
  readonly environment: Environment;
}

/** The passphrase never appears among arguments or variables. From a terminal, only cryptsetup sees it. */
function passphraseSource(
  { name, environment }: Unlocking,
  cleanup: Cleanup,
): { flags: string[]; options: ProgramOptions } {
  const directory = environment.get("CREDENTIALS_DIRECTORY");
  const input = directory ? orUndefined(() => readFile(join(directory, CREDENTIAL), MEBIBYTE), "ENOENT") : undefined;
  if (input) return { flags: ["--key-file=-"], options: { input } };

  const terminal = orUndefined(() => open("/dev/tty", O_RDWR));
  if (terminal === undefined) {
    const remedy = `Run this in a terminal, or put the passphrase in $CREDENTIALS_DIRECTORY/${CREDENTIAL}`;
    throw new ImageProblem(
      "locked",
      `${name} is encrypted, and there is no terminal to ask for the passphrase`,
      remedy,
    );
  }
  cleanup.closeLater(terminal);
  log.info(`Unlocking ${name}`);
  return { flags: [], options: { moves: [{ from: terminal, to: STDIN }] } };
}

export function openLuks(device: BlockDevice, unlocking: Unlocking, cleanup: Cleanup): BlockDevice {
  const { name, readOnly } = unlocking;
  if (!hasProgram("cryptsetup")) throw new ImageProblem("locked", `${name} is encrypted`, "Install cryptsetup");
  const { flags, options } = passphraseSource(unlocking, cleanup);
  return mapDevice((mapping) => {
    const argv = ["cryptsetup", "open", "--type=luks", ...flags, ...(readOnly ? ["--readonly"] : [])];
    const result = runProgram([...argv, "--", device.path, mapping], { ...options, environment: TOOL_ENVIRONMENT });
    if (result.status === STATUS_WRONG_PASSPHRASE)
      throw new ImageProblem("locked", `the passphrase for ${name} is wrong`);
    if (result.status !== 0) throw new ImageProblem("locked", `cryptsetup cannot unlock ${name}: ${lastWords(result)}`);
  }, cleanup);
}
