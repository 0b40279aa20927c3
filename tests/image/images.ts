// Makes disk images with the usual tools, without mounting anything.
import { closeSync, openSync, readFileSync, statSync, truncateSync, writeSync } from "node:fs";
import { addFiles, makeBusyboxTree, outputOf } from "../support/host.ts";
import { program } from "../support/needs.ts";

export const MEBIBYTE = 1 << 20;
export const imageTools = program("sfdisk", "mkfs.ext4", "mksquashfs", "busybox");

export const TYPE = {
  root: "4f68bce3-e8cd-4db1-96e7-fbcaf984b709",
  rootVerity: "2c7357ed-ebd2-46d9-aec1-23d437ec2bf5",
  rootSignature: "41092b05-9fc8-4523-994f-2def0408b176",
  root32: "44479540-f297-41b2-9af7-d131d5f0458a",
  rootArm64: "b921b045-1df0-41c3-af44-4c6f280d3fae",
  usr: "8484680c-9521-48c6-9c11-b0720656f69e",
  usrVerity: "77ff5f63-e7b6-4633-acf4-1565b864c0e6",
  home: "933ac7e1-2eb4-4f13-b844-0e14e2aef915",
  srv: "3b8f8425-20e0-4f3b-907f-1a25a76f98e8",
  var: "4d21b016-b534-45c2-a9fb-5c16e091fd2d",
  tmp: "7ec6f557-3bc5-4aca-b293-16ef5df639d1",
  swap: "0657fd6d-a4ab-43c4-84e5-0933c84b4f4f",
  esp: "c12a7328-f81f-11d2-ba4b-00a0c93ec93b",
  xbootldr: "bc13c2ff-59e6-4262-a352-b275fd6f7172",
  generic: "0fc63daf-8483-4772-8e79-3d69d8477de4",
};

/** Each puts the directory $1 into the file $2. */
const FORMATTERS = {
  ext4: 'mkfs.ext4 -q -b 4096 -d "$1" "$2" 12M',
  squashfs: 'mksquashfs "$1" "$2" -quiet -no-progress',
  erofs: 'mkfs.erofs --quiet "$2" "$1"',
  btrfs: 'truncate -s 120M "$2" && mkfs.btrfs -q --rootdir "$1" "$2"',
  f2fs: 'truncate -s 64M "$2" && mkfs.f2fs -q "$2" && sload.f2fs -f "$1" "$2"',
  vfat: 'mkfs.vfat -C "$2" 2048 && mcopy -s -i "$2" "$1"/* ::',
};

/** Overwrites part of a file. */
export function patch(path, offset, bytes) {
  const fd = openSync(path, "r+");
  writeSync(fd, Buffer.from(bytes), 0, Buffer.from(bytes).length, offset);
  closeSync(fd);
  return path;
}

export function fingerprint(path) {
  return Bun.hash(readFileSync(path));
}

/** Every method returns the path of a new file in the sandbox. */
export class Images {
  #box;
  #count = 0;

  constructor(box) {
    this.#box = box;
  }

  newPath(suffix = ".raw") {
    return this.#box.path(`image${++this.#count}${suffix}`);
  }

  async run(script, args, input) {
    return outputOf(await this.#box.sh(script, { root: true, args, input }));
  }

  async format(directory, type = "ext4") {
    const path = this.newPath();
    await this.run(FORMATTERS[type], [directory, path]);
    return path;
  }

  /** A file system with these files. */
  data(files, type) {
    return this.format(addFiles(this.newPath(""), files), type);
  }

  /** A file system with an operating system too. */
  system(files, type) {
    return this.format(makeBusyboxTree(this.newPath(""), files), type);
  }

  /** A partition has the `content` of a file, a `size` if that is to be larger, and the `fields` of sfdisk(8). */
  async disk(label, partitions, sectorSize = 512) {
    const path = this.#box.write(this.newPath(), "");
    const lines = [`label: ${label}`];
    let end = MEBIBYTE;
    for (const { type, content, size = statSync(content).size, fields } of partitions) {
      const rounded = Math.ceil(size / MEBIBYTE) * MEBIBYTE;
      patch(path, end, readFileSync(content));
      lines.push([`start=${end / sectorSize}`, `size=${rounded / sectorSize}`, `type=${type}`, fields ?? ""].join(" "));
      end += rounded;
    }
    truncateSync(path, end + MEBIBYTE);
    const tool = sectorSize === 512 ? 'sfdisk -q --wipe=never --wipe-partitions=never "$1"' : SECTOR_FDISK;
    await this.run(tool, [path, String(sectorSize)], `${lines.join("\n")}\n`);
    return path;
  }
}

/** sfdisk cannot be told a sector size, and fdisk can load its scripts. */
const SECTOR_FDISK = `cat >"$1.script"; printf 'I\\n%s\\nw\\n' "$1.script" | fdisk -W never -b "$2" "$1"`;
