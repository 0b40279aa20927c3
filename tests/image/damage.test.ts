// A damaged image gets an error that names what is wrong, and is left as it is.
import { copyFileSync, truncateSync } from "node:fs";
import { MEBIBYTE, patch, TYPE } from "./images.ts";
import { imageHost, imageTest } from "./support.ts";

const GPT_HEADER = 512;
const GPT_ENTRIES = 1024;
const SECOND_MBR_ENTRY = 462;
const EXT4_INODES_PER_GROUP = 1024 + 40;

const truncated = (size) => (path) => truncateSync(path, size);
const patched = (offset, bytes) => (path) => patch(path, offset, bytes);

const MAKERS = {
  ext4: (images) => images.system(),
  squashfs: (images) => images.system({}, "squashfs"),
  MBR: async (images) => images.disk("dos", [{ type: "83", content: await images.system(), fields: "bootable" }]),
  GPT: async (images) =>
    images.disk("gpt", [
      { type: TYPE.root, content: await images.system() },
      { type: TYPE.home, content: await images.data({}) },
    ]),
};

const HOME = 13 * MEBIBYTE;
const DAMAGE = {
  ext4: [
    [truncated(0), "it is empty"],
    [truncated(100), "contains no known file system"],
    [truncated(5 * MEBIBYTE), "it is truncated: the ext4 file system in the image needs 12582912 bytes"],
    [patched(EXT4_INODES_PER_GROUP, [0, 0, 0, 0]), "the ext4 file system in the image may be damaged"],
    [(path) => Bun.spawnSync(["/sbin/debugfs", "-w", "-R", "ssv state 3", path]), "is marked as having errors"],
    [patched(1024, Buffer.alloc(1024)), "contains no known file system"],
  ],
  squashfs: [
    [truncated(100_000), "it is truncated: the squashfs file system"],
    [patched(12, [1, 2, 3, 4]), "the squashfs file system in the image may be damaged"],
    [patched(0, [0x51, 0x46, 0x49, 0xfb]), "is a qcow2 image"],
    [patched(0, [0xfd, 0x37, 0x7a, 0x58, 0x5a]), "is compressed with xz"],
  ],
  MBR: [
    [truncated(5 * MEBIBYTE), "it is truncated: its partition 1"],
    [patched(SECOND_MBR_ENTRY, [0, 0, 0, 0, 0x83, 0, 0, 0, 0, 9, 0, 0, 8, 0, 0, 0]), "its partitions 1 and 2 overlap"],
  ],
  GPT: [
    [truncated(600), "it is truncated: its GPT header"],
    [truncated(20 * MEBIBYTE), "it is truncated: the disk that its GPT describes"],
    [patched(GPT_HEADER, "NOT HERE"), "the GPT header is missing"],
    [patched(GPT_HEADER + 40, [7]), "its GPT header does not match its checksum"],
    [patched(GPT_ENTRIES + 60, "x"), "its GPT entries do not match their checksum"],
    [patched(HOME + 1024, Buffer.alloc(1024)), "its home partition contains no known file system"],
    [patched(HOME + EXT4_INODES_PER_GROUP, [0, 0, 0, 0]), "in its home partition may be damaged"],
  ],
};

for (const [kind, cases] of Object.entries(DAMAGE)) {
  imageTest()(`each of ${cases.length} kinds of damage to ${kind} is named, and nothing is written`, async () => {
    await using host = await imageHost();
    const whole = await MAKERS[kind](host.images);

    for (const [damage, reason] of cases) {
      const image = host.images.newPath();
      copyFileSync(whole, image);
      damage(image);

      await host.expectUnused(image, [], reason);
    }
  });
}

imageTest()("an image that holds no operating system is refused, and nothing is written", async () => {
  await using host = await imageHost();

  await host.expectUnused(await host.images.data({ photo: "x" }), [], "it has no /usr");
});
