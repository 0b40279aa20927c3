// dm-verity: the kernel checks each block that is read against a hash tree, whose root hash we supply.

import type { Cleanup } from "../../lifetime/cleanup.ts";
import { decodeCString } from "../../sys/bytes.ts";
import { isSystemError, orUndefined } from "../../sys/errno.ts";
import { type Disk, diskAt, read64, SECTOR_SIZE } from "./disk.ts";
import { ImageProblem, truncation } from "./errors.ts";
import type { BlockDevice } from "./loop.ts";
import { createTarget, mapDevice } from "./mapper.ts";
import { isTrustedByCertificate, withSignatureKey } from "./signature.ts";
import type { Verity } from "./volumes.ts";

const MAGIC = "verity";
const LONGEST_SALT = 256;
const BLOCK_SIZES = [512, 1024, 2048, 4096];
/** The superblock has the first block to itself. */
const FIRST_TREE_BLOCK = 1;

/** Offsets in the superblock that veritysetup(8) writes. */
const SUPERBLOCK = {
  format: 12,
  algorithm: 32,
  dataBlockSize: 64,
  hashBlockSize: 68,
  dataBlocks: 72,
  saltSize: 80,
  salt: 88,
} as const;

interface Geometry {
  readonly format: number;
  readonly algorithm: string;
  readonly dataBlockSize: number;
  readonly hashBlockSize: number;
  readonly dataBlocks: number;
  readonly salt: string;
}

function readGeometry(tree: Disk, name: string): Geometry {
  const block = tree.read(0, SECTOR_SIZE);
  const saltSize = block.readUInt16LE(SUPERBLOCK.saltSize);
  const geometry = {
    format: block.readUInt32LE(SUPERBLOCK.format),
    algorithm: decodeCString(block, SUPERBLOCK.algorithm),
    dataBlockSize: block.readUInt32LE(SUPERBLOCK.dataBlockSize),
    hashBlockSize: block.readUInt32LE(SUPERBLOCK.hashBlockSize),
    dataBlocks: read64(block, SUPERBLOCK.dataBlocks),
    salt: block.toString("hex", SUPERBLOCK.salt, SUPERBLOCK.salt + saltSize) || "-",
  };
  // No hash covers the superblock, so it must not be able to add words to the kernel's table, nor pick a mere checksum.
  const isSane =
    /^(sha|blake2|sm3|streebog)[a-z\d-]*$/.test(geometry.algorithm) &&
    [geometry.dataBlockSize, geometry.hashBlockSize].every((size) => BLOCK_SIZES.includes(size)) &&
    saltSize <= LONGEST_SALT;
  if (decodeCString(block) === MAGIC && isSane) return geometry;
  throw new ImageProblem("verity", `the hash tree for ${name} has no valid verity superblock`);
}

/** Runs `load` with the options of the table that the signature calls for. */
function loadTrusted({ hash, signature }: Verity, name: string, load: (options: string) => void): void {
  if (!signature || isTrustedByCertificate(hash, signature)) {
    load("");
    return;
  }
  try {
    withSignatureKey(signature, (key) => load(` 2 root_hash_sig_key_desc ${key}`));
  } catch (error) {
    if (!isSystemError(error)) throw error;
    const message = `no trusted certificate confirms the signature of the root hash for ${name}`;
    throw new ImageProblem("verity", message, "Put the signer's certificate in /etc/verity.d, with the suffix .crt");
  }
}

export function changedData(name: string): ImageProblem {
  const message = `${name} does not match the root hash`;
  return new ImageProblem(
    "verity",
    message,
    "The image or its hash tree was changed, or the hash belongs to another image",
  );
}

export function openVerity(
  data: BlockDevice,
  tree: BlockDevice,
  verity: Verity,
  name: string,
  cleanup: Cleanup,
): BlockDevice {
  const { format, algorithm, dataBlockSize, hashBlockSize, dataBlocks, salt } = readGeometry(diskAt(tree.fd), name);
  const size = dataBlocks * dataBlockSize;
  if (size > diskAt(data.fd).size)
    throw truncation(`the part of ${name} that the hash tree covers`, size, diskAt(data.fd).size);

  const devices = [format, data.path, tree.path, dataBlockSize, hashBlockSize, dataBlocks, FIRST_TREE_BLOCK];
  const table = [...devices, algorithm, verity.hash, salt].join(" ");
  const create = (device: string): void =>
    loadTrusted(verity, name, (options) => createTarget(device, size, "verity", table + options));
  const checked = orUndefined(() => mapDevice(create, cleanup), "EINVAL", "E2BIG");
  if (!checked) {
    const remedy = `Check that the hash uses ${algorithm}, that the hash tree is complete, and that the dm-verity module is available`;
    throw new ImageProblem("verity", `the kernel refuses the root hash or the hash tree for ${name}`, remedy);
  }
  return checked;
}
