import type { OptionTable } from "../../../cli/options.ts";
import { parseImagePolicy } from "../values/image-policy.ts";
import { modeParser, parsePivotRoot } from "../values/simple.ts";
import { parseRootHash, parseRootHashSignature } from "../values/verity.ts";

import { PATH } from "./kinds.ts";

const VOLATILE_MODES = ["no", "yes", "state", "overlay"] as const;

export const ROOT_OPTIONS = {
  directory: {
    section: "Root",
    flag: "--directory",
    aliases: ["-D"],
    ...PATH,
    help: "Use this directory as the root file system. For a .v directory, use the newest version in it",
  },
  template: {
    flag: "--template",
    ...PATH,
    help: "If the root directory does not exist yet, create it as a copy of this tree",
  },
  ephemeral: {
    flag: "--ephemeral",
    aliases: ["-x"],
    help: "Run a temporary snapshot, and discard all changes on exit",
  },
  image: {
    flag: "--image",
    aliases: ["-i"],
    ...PATH,
    help: "Use a disk image or block device as the root file system",
  },
  imagePolicy: {
    flag: "--image-policy",
    value: "POLICY",
    parse: parseImagePolicy,
    help: "Set which partitions the image may have, and how they must be protected",
  },
  mstack: {
    flag: "--mstack",
    ...PATH,
    help: "Build the root file system from the layers and bind mounts in a .mstack directory",
  },
  ociBundle: {
    flag: "--oci-bundle",
    ...PATH,
    help: "Use the root file system and the settings of an OCI runtime bundle",
  },
  readOnly: { flag: "--read-only", help: "Mount the root file system read-only" },
  volatile: {
    flag: "--volatile",
    value: "MODE",
    implicit: "yes",
    choices: VOLATILE_MODES,
    parse: modeParser(VOLATILE_MODES, "yes", "no"),
    help: "Use a tmpfs for everything except /usr (yes), only for /var (state), or for all changes to the tree (overlay)",
  },
  rootHash: {
    flag: "--root-hash",
    value: "HEX",
    parse: parseRootHash,
    help: "Check the image with dm-verity against this root hash",
  },
  rootHashSig: {
    flag: "--root-hash-sig",
    value: "SIGNATURE",
    parse: parseRootHashSignature,
    help: "Verify the root hash with this PKCS#7 signature, given as a file or as base64:DATA",
  },
  verityData: { flag: "--verity-data", ...PATH, help: "Use this dm-verity hash tree for an image without partitions" },
  pivotRoot: {
    flag: "--pivot-root",
    value: "NEW[:OLD]",
    parse: parsePivotRoot,
    help: "Use the directory NEW inside the tree as the root, and mount the whole tree on OLD",
  },
} as const satisfies OptionTable;
