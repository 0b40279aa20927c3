import type { CommandEntry } from "../../cli/command.ts";
import { VERSION } from "../../cli/version.ts";

/** Scripts read this number to tell which options exist, so it is the last release whose options we have all of. */
const SYSTEMD_VERSION = 262;

export const MACHINE_COMMANDS: readonly CommandEntry[] = [
  {
    name: "spawn",
    aliases: ["nspawn"],
    summary: "Run a command in a machine, or boot it",
    upstream: {
      names: ["systemd-nspawn"],
      logStyle: "bare",
      version: () => `systemd ${SYSTEMD_VERSION} (${SYSTEMD_VERSION}+vessel.${VERSION})`,
    },
    load: () => import("./spawn.ts"),
  },
  {
    name: "import",
    summary: "Create a machine from a tarball or a container image",
    load: () => import("./import.ts"),
  },
  {
    name: "machines",
    aliases: ["machines list"],
    summary: "List the installed machines",
    load: () => import("./list.ts"),
  },
  { name: "machines remove", summary: "Delete a machine", load: () => import("./remove.ts") },
  { name: "machines export", summary: "Export a machine as a tarball", load: () => import("./export.ts") },
  {
    name: "machines-worker",
    summary: "Unpack or measure trees for import and machines",
    hidden: true,
    load: () => import("./store-worker.ts"),
  },
  {
    name: "spawn-worker",
    // A machine that was started before an upgrade calls it by this name when it ends.
    aliases: ["spawn-chore"],
    summary: "Copy or remove a tree for spawn",
    hidden: true,
    load: () => import("./worker.ts"),
  },
];
