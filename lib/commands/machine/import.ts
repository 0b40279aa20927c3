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
  ref: {
    flag: "--ref",
    value: "IMAGE",
    help: "If the archive has several images, import the one with this name, tag or digest",
  },
  platform: {
    flag: "--platform",
    value: "OS/ARCH",
    parse: parsePlatform,
    help: "Import the image for this platform instead of this computer's",
  },
  sync: {
    flag: "--sync",
    opposite: "--no-sync",
    help: "Wait for the files to reach the disk before finishing, so that a power cut cannot damage the machine",
  },
  ...JSON_OPTION,
} as const;

export const command = defineCommand({
  usage: "[OPTION]... FILE|- [NAME]",
  description: `Creates the machine NAME from FILE or standard input. You can then run it with "vessel spawn -M NAME". The
    input is a root file system tarball, an OCI image layout or archive, or the output of "docker save". An archive can be
    compressed with gzip, xz, zstd or bzip2. The default NAME comes from the file name, or for a pipe from the name of the
    image or its operating system.

    The machine is stored in ~/.local/state/machines, or in /var/lib/machines for root. It appears only when it is complete,
    and never replaces an existing machine. Anything that you lack the permission to create, such as device nodes, is
    skipped with a warning.`,
  options: IMPORT_OPTIONS,
  statuses: STATUSES,
  async run({ options: { ref, platform, sync = false, json }, operands }, invocation) {
    refuseOperands(operands.slice(2));
    const request = { file: firstOperand(operands, "file"), name: operands[1], ref, platform, syncs: sync };
    const imported = await withCleanup((cleanup) => importMachine(request, invocation, cleanup));
    const { name, path, system } = imported;
    if (json) printJson(imported);
    else print(`${printable(`Imported ${system ?? name} to ${path}`)}\nTo open a shell in it: vessel spawn -M ${name}`);
    return 0;
  },
});
