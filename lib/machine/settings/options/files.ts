import type { OptionTable } from "../../../cli/options.ts";
import { parseInteger } from "../../../cli/values.ts";
import { parseBytes } from "../values/limits.ts";
import { parseBind, parseInaccessible, parseOverlay, parseTmpfs } from "../values/mounts.ts";
import { modeParser } from "../values/simple.ts";
import { PATH } from "./kinds.ts";

const TIMEZONE_MODES = ["off", "copy", "bind", "symlink", "delete", "auto"] as const;
const JOURNAL_MODES = ["no", "host", "try-host", "guest", "try-guest", "auto"] as const;
const RESOLV_CONF_MODES = [
  "off",
  ...(["copy-host", "copy-static", "copy-uplink", "copy-stub"] as const),
  ...(["replace-host", "replace-static", "replace-uplink", "replace-stub"] as const),
  ...(["bind-host", "bind-static", "bind-uplink", "bind-stub"] as const),
  "delete",
  "auto",
] as const;

const BYTES = { value: "BYTES", parse: parseBytes } as const;

export const FILE_OPTIONS = {
  resolvConf: {
    section: "Integration",
    flag: "--resolv-conf",
    value: "MODE",
    choices: RESOLV_CONF_MODES,
    parse: modeParser(RESOLV_CONF_MODES, "auto", "off"),
    help: "Choose how to set up the container's /etc/resolv.conf",
  },
  timezone: {
    flag: "--timezone",
    value: "MODE",
    choices: TIMEZONE_MODES,
    parse: modeParser(TIMEZONE_MODES, "auto", "off"),
    help: "Choose how to set up the container's /etc/localtime",
  },
  linkJournal: {
    flag: "--link-journal",
    value: "MODE",
    shorthands: { "-j": "try-guest" },
    choices: JOURNAL_MODES,
    parse: modeParser(JOURNAL_MODES, "auto", "no"),
    help: "Make the container's journal visible on the host, and choose where it is stored",
  },
  forwardJournal: {
    flag: "--forward-journal",
    ...PATH,
    help: "Store the container's journal in this .journal file or directory on the host, using systemd-journal-remote",
  },
  forwardJournalMaxUse: {
    flag: "--forward-journal-max-use",
    ...BYTES,
    help: "Limit the disk space that the forwarded journal uses",
  },
  forwardJournalKeepFree: {
    flag: "--forward-journal-keep-free",
    ...BYTES,
    help: "Set how much disk space the forwarded journal must leave free",
  },
  forwardJournalMaxFileSize: {
    flag: "--forward-journal-max-file-size",
    ...BYTES,
    help: "Limit the size of each file of the forwarded journal",
  },
  forwardJournalMaxFiles: {
    flag: "--forward-journal-max-files",
    value: "COUNT",
    parse: (text: string): number => parseInteger(text, 0, Number.MAX_SAFE_INTEGER),
    help: "Limit the number of files of the forwarded journal",
  },

  bind: {
    section: "Mounts",
    flag: "--bind",
    value: "SOURCE[:TARGET[:OPTIONS]]",
    repeat: true,
    parse: (text: string) => parseBind(text, false),
    help: "Bind-mount a path into the container. A SOURCE that starts with + is inside the container, and an empty SOURCE is a temporary directory. Options: norbind, idmap, rootidmap, owneridmap",
  },
  bindRo: {
    flag: "--bind-ro",
    value: "SOURCE[:TARGET[:OPTIONS]]",
    repeat: true,
    parse: (text: string) => parseBind(text, true),
    help: "Like --bind, but read-only",
  },
  inaccessible: {
    flag: "--inaccessible",
    value: "PATH",
    repeat: true,
    parse: parseInaccessible,
    help: "Make a path in the container inaccessible",
  },
  tmpfs: {
    flag: "--tmpfs",
    value: "PATH[:OPTIONS]",
    repeat: true,
    parse: parseTmpfs,
    help: "Mount an empty tmpfs in the container",
  },
  overlay: {
    flag: "--overlay",
    value: "LOWER...:UPPER:TARGET",
    repeat: true,
    parse: (text: string) => parseOverlay(text, false),
    help: "Combine directories with overlayfs. Changes go to UPPER, or to a temporary directory if UPPER is empty",
  },
  overlayRo: {
    flag: "--overlay-ro",
    value: "LOWER...:UPPER:TARGET",
    repeat: true,
    parse: (text: string) => parseOverlay(text, true),
    help: "Like --overlay, but read-only",
  },
} as const satisfies OptionTable;
