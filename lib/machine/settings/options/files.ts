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
    help: "What to do about the container's /etc/resolv.conf",
  },
  timezone: {
    flag: "--timezone",
    value: "MODE",
    choices: TIMEZONE_MODES,
    parse: modeParser(TIMEZONE_MODES, "auto", "off"),
    help: "What to do about the container's /etc/localtime",
  },
  linkJournal: {
    flag: "--link-journal",
    value: "MODE",
    shorthands: { "-j": "try-guest" },
    choices: JOURNAL_MODES,
    parse: modeParser(JOURNAL_MODES, "auto", "no"),
    help: "Show the container's journal on the host, and choose which side stores it",
  },
  forwardJournal: {
    flag: "--forward-journal",
    ...PATH,
    help: "Store the container's journal in this .journal file or directory of the host, with systemd-journal-remote",
  },
  forwardJournalMaxUse: { flag: "--forward-journal-max-use", ...BYTES, help: "The most disk space for that journal" },
  forwardJournalKeepFree: { flag: "--forward-journal-keep-free", ...BYTES, help: "The disk space that it leaves free" },
  forwardJournalMaxFileSize: {
    flag: "--forward-journal-max-file-size",
    ...BYTES,
    help: "The largest size of one of its files",
  },
  forwardJournalMaxFiles: {
    flag: "--forward-journal-max-files",
    value: "COUNT",
    parse: (text: string): number => parseInteger(text, 0, Number.MAX_SAFE_INTEGER),
    help: "How many of its files are kept",
  },

  bind: {
    section: "Mounts",
    flag: "--bind",
    value: "SOURCE[:TARGET[:OPTIONS]]",
    repeat: true,
    parse: (text: string) => parseBind(text, false),
    help: "Share a path. +SOURCE is in the container, and an empty one is temporary. Options: norbind, idmap, rootidmap, owneridmap",
  },
  bindRo: {
    flag: "--bind-ro",
    value: "SOURCE[:TARGET[:OPTIONS]]",
    repeat: true,
    parse: (text: string) => parseBind(text, true),
    help: "The same, read-only",
  },
  inaccessible: {
    flag: "--inaccessible",
    value: "PATH",
    repeat: true,
    parse: parseInaccessible,
    help: "Hide a path of the container",
  },
  tmpfs: {
    flag: "--tmpfs",
    value: "PATH[:OPTIONS]",
    repeat: true,
    parse: parseTmpfs,
    help: "Mount an empty file system in memory",
  },
  overlay: {
    flag: "--overlay",
    value: "LOWER...:UPPER:TARGET",
    repeat: true,
    parse: (text: string) => parseOverlay(text, false),
    help: "Stack directories. Changes go to UPPER, which is temporary if left empty",
  },
  overlayRo: {
    flag: "--overlay-ro",
    value: "LOWER...:UPPER:TARGET",
    repeat: true,
    parse: (text: string) => parseOverlay(text, true),
    help: "The same, read-only",
  },
} as const satisfies OptionTable;
