import { defineCommand } from "../../cli/command.ts";
import { print } from "../../cli/log.ts";
import { InvalidValue } from "../../cli/options.ts";
import { printable } from "../../cli/quote.ts";
import { withCleanup } from "../../lifetime/cleanup.ts";
import { importMachine } from "../../machine/store/import.ts";
import { JSON_OPTION, printJson, STATUSES } from "../player/listing.ts";
import { firstOperand, refuseOperands } from "../player/operands.ts";

function parsePlatform(text: string): string {
  if (/^\w+\/\w+(\/[\w.]+)?$/.test(text)) return text;
  throw new InvalidValue("it must be OS/ARCHITECTURE or OS/ARCHITECTURE/VARIANT, such as linux/arm64");
}

export const IMPORT_OPTIONS = {
  ref: { flag: "--ref", value: "IMAGE", help: "Of several images, take the one with this name, tag or digest" },
  platform: {
    flag: "--platform",
    value: "OS/ARCH",
    parse: parsePlatform,
    help: "Take the image for this platform, and not for this computer's",
  },
  sync: {
    flag: "--sync",
    opposite: "--no-sync",
    help: "Wait until the tree is on the disk before naming it, so that a power cut cannot damage it",
  },
  ...JSON_OPTION,
} as const;

export const command = defineCommand({
  usage: "[OPTION]... FILE|- [NAME]",
  description: `Makes the machine NAME, for "vessel spawn -M NAME", out of FILE or standard input. That is a tarball of a
    root file system, an OCI image layout or its archive, or what "docker save" writes. An archive may be compressed with
    gzip, xz, zstd or bzip2. NAME is by default that of the file, or for a pipe that of the image or of its system.

    The tree goes to ~/.local/state/machines, or for root to /var/lib/machines. It gets its name only when it is whole, and
    never replaces another. What your ids do not allow, such as device nodes, is left out with a warning.`,
  options: IMPORT_OPTIONS,
  statuses: STATUSES,
  async run({ options: { ref, platform, sync = false, json }, operands }, invocation) {
    refuseOperands(operands.slice(2));
    const request = { file: firstOperand(operands, "file"), name: operands[1], ref, platform, syncs: sync };
    const imported = await withCleanup((cleanup) => importMachine(request, invocation, cleanup));
    const { name, path, system } = imported;
    if (json) printJson(imported);
    else print(`${printable(`Imported ${system ?? name} to ${path}`)}\nFor a shell in it: vessel spawn -M ${name}`);
    return 0;
  },
});
