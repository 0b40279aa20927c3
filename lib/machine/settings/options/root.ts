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
    help: "Use this tree, or the newest in a .v directory, as the root",
  },
  template: { flag: "--template", ...PATH, help: "If the root does not exist yet, make it as a copy of this tree" },
  ephemeral: { flag: "--ephemeral", aliases: ["-x"], help: "Keep changes apart on disk, and discard them at the end" },
  image: { flag: "--image", aliases: ["-i"], ...PATH, help: "Take the root from a disk image or a block device" },
  imagePolicy: {
    flag: "--image-policy",
    value: "POLICY",
    parse: parseImagePolicy,
    help: "Which partitions the image may have, and how they must be protected",
  },
  mstack: { flag: "--mstack", ...PATH, help: "Put the root together from the layers and binds in a .mstack directory" },
  ociBundle: { flag: "--oci-bundle", ...PATH, help: "Take the root and the settings from an OCI runtime bundle" },
  readOnly: { flag: "--read-only", help: "Mount the root read-only" },
  volatile: {
    flag: "--volatile",
    value: "MODE",
    implicit: "yes",
    choices: VOLATILE_MODES,
    parse: modeParser(VOLATILE_MODES, "yes", "no"),
    help: "Keep in memory all but /usr (yes), only /var (state), or every change (overlay)",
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
    help: "The root hash's PKCS#7 signature: a file, or base64:DATA",
  },
  verityData: { flag: "--verity-data", ...PATH, help: "The dm-verity hash tree of an image without partitions" },
  pivotRoot: {
    flag: "--pivot-root",
    value: "NEW[:OLD]",
    parse: parsePivotRoot,
    help: "Make the directory NEW of the tree the root, and show the whole tree at OLD",
  },
} as const satisfies OptionTable;
