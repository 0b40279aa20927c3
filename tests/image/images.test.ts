import { describe, expect } from "bun:test";
import { chmodSync, renameSync } from "node:fs";
import { expectRefusal, makeBusyboxTree, outputOf } from "../support/host.ts";
import { program, testNeeding, userNamespaces } from "../support/needs.ts";
import { sandbox } from "../support/sandbox.ts";
import { fingerprint, MEBIBYTE, TYPE } from "./images.ts";
import { imageHost, imageTest, namesIn } from "./support.ts";

const test = imageTest();

async function part(host, role, fields, name = role) {
  const content = await host.images[role.startsWith("root") ? "system" : "data"]({ name }, "ext4");
  return { type: TYPE[role], content, fields };
}

describe("a bare file system", () => {
  test("--image runs it, and keeps what is written", async () => {
    await using host = await imageHost();
    const image = await host.images.system();

    outputOf(await host.spawn(["--image", image], "echo kept >/name"));

    expect(outputOf(await host.spawn(["-i", image], "cat /name; grep -c ' / ext4 rw,nodev' /proc/mounts"))).toBe(
      "kept\n1",
    );
    await host.must(`e2fsck -fn ${image}`);
  });

  for (const type of ["squashfs", "erofs", "btrfs"]) {
    imageTest(program("mkfs.erofs", "mkfs.btrfs"))(`it may be ${type}`, async () => {
      await using host = await imageHost();
      const image = await host.images.system({}, type);

      expect(outputOf(await host.spawn(["-i", image], "awk '$2 == \"/\" { print $3 }' /proc/mounts"))).toBe(type);
    });
  }

  test("--read-only, --volatile and a file without write permission leave every byte", async () => {
    await using host = await imageHost();
    const image = await host.images.system();
    const before = fingerprint(image);

    expectRefusal(await host.spawn(["-i", image, "--read-only"], "touch /new"), "Read-only file system");
    outputOf(await host.spawn(["-i", image, "--volatile=overlay"], "touch /new"));
    outputOf(await host.spawn(["-i", image, "--volatile=state"], "touch /var/new"));
    outputOf(await host.spawn(["-i", image, "--volatile"], "touch /new"));
    outputOf(await host.spawn(["-i", image, "--dry-run"], "touch /new"));
    chmodSync(image, 0o444);
    expectRefusal(await host.spawn(["-i", image], "touch /new"), "Read-only file system");

    expect(fingerprint(image)).toBe(before);
  });

  for (const type of ["ext4", "squashfs"]) {
    test(`-x lets the container write, and leaves the ${type} image and its directory as they were`, async () => {
      await using host = await imageHost();
      const image = await host.images.system({ name: "old" }, type);
      const before = [fingerprint(image), host.list(".")];

      expect(outputOf(await host.spawn(["-xi", image], "cat /name; echo ' new' >/name; cat /name"))).toBe("old new");

      expect([fingerprint(image), host.list(".")]).toEqual(before);
    });
  }

  test("-U shows the files as root's, and stores new ones so", async () => {
    await using host = await imageHost();
    const image = await host.images.system();

    expect(outputOf(await host.spawn(["-Ui", image], "touch /new; stat -c %u /usr /new | xargs"))).toBe("0 0");
    expect(outputOf(await host.spawn(["-i", image], "stat -c %u /new"))).toBe("0");
  });

  test("it may be a block device, or be found by --machine", async () => {
    await using host = await imageHost();
    const image = await host.images.system({ name: "found" });
    const device = await host.must(`losetup --find --show ${image}`);
    try {
      expect(outputOf(await host.spawn(["-i", device], "cat /name"))).toBe("found");
    } finally {
      await host.must(`losetup --detach ${device}`);
    }
    await host.must(`mkdir /run/machines; ln -s ${image} /run/machines/web.raw`);

    expect(outputOf(await host.spawn(["-M", "web"], "cat /name"))).toBe("found");
  });

  test("a second writer is refused, and readers share", async () => {
    await using host = await imageHost();
    const image = await host.images.system();
    const reader = await host.container(["-i", image, "--read-only"]);

    expectRefusal(await host.spawn(["-i", image], "true"), "is currently busy");
    outputOf(await host.spawn(["-i", image, "--read-only", "-M", "other"], "true"));

    expect(await host.loops()).not.toEqual([]);
    expect(await host.must("cat /proc/mounts")).not.toContain("/run/vessel/image");
    expect(await reader.stop()).toMatchObject({ status: 0, stderr: "" });
  });

  test("mounts that the host hands in, as machinectl bind does, reach the container", async () => {
    await using host = await imageHost();
    await host.must("mount --make-shared /run");
    const container = await host.container(["-M", "web", "-i", await host.images.system()]);

    await host.must("cd /run/systemd/nspawn/propagate/web; mount --mkdir -t tmpfs none new; echo arrived >new/name");

    expect(await container.ask("cat /run/host/incoming/new/name")).toBe("arrived");
    await host.must("cd /run/systemd/nspawn/propagate/web; umount new; rmdir new");
  });

  test("SIGKILL leaves no device or mount, and the next start finds what was written", async () => {
    await using host = await imageHost();
    const image = await host.images.system();
    const container = await host.container(["-i", image]);
    await container.ask("echo saved >/name");

    container.kill("SIGKILL");
    await container.exited;

    expect(outputOf(await host.spawn(["-i", image], "cat /name"))).toBe("saved");
  });

  testNeeding(userNamespaces, program("busybox"))("an ordinary user is told that it needs root", async () => {
    await using box = sandbox();

    expectRefusal(await box.vessel(["spawn", "-i", box.write("a.raw", "x"), "true"]), "disk image without root");
  });
});

describe("MBR", () => {
  test("the bootable Linux partition is the root, and type 0xEA is /boot", async () => {
    await using host = await imageHost();
    const image = await host.images.disk("dos", [
      { ...(await part(host, "home")), type: "83" },
      { ...(await part(host, "root", "bootable")), type: "83" },
      { ...(await part(host, "xbootldr")), type: "ea" },
    ]);

    expect(outputOf(await host.spawn(["-i", image], namesIn("/", "/boot", "/home")))).toBe("root xbootldr -");
  });

  test("without a bootable partition it is refused", async () => {
    await using host = await imageHost();
    const image = await host.images.disk("dos", [{ ...(await part(host, "root")), type: "83" }]);

    await host.expectUnused(image, [], "no bootable Linux partition");
  });
});

describe("GPT", () => {
  test("each discoverable partition goes to its place, and swap is left alone", async () => {
    await using host = await imageHost();
    const roles = ["tmp", "home", "root", "srv", "var", "swap", "esp", "xbootldr"];
    const image = await host.images.disk("gpt", await Promise.all(roles.map((role) => part(host, role))));
    const script = `${namesIn("/", "/home", "/srv", "/var", "/var/tmp", "/boot", "/efi")}; echo new >/home/name`;

    expect(outputOf(await host.spawn(["-i", image], script))).toBe("root home srv var tmp xbootldr esp");
    expect(outputOf(await host.spawn(["-i", image], namesIn("/home")))).toBe("new");
    expect(outputOf(await host.spawn(["-i", image], "grep /efi /proc/mounts"))).toMatch(
      /nosuid,nodev,noexec.*nosymfollow/,
    );
    expectRefusal(await host.spawn(["-i", image, "--read-only"], "touch /srv/new"), "Read-only file system");
    outputOf(await host.spawn(["-xi", image], "echo lost >/home/name"));
    expect(outputOf(await host.spawn(["-Ui", image], "stat -c %u /home/name; cat /home/name"))).toBe("0\nnew");
  });

  test("the ESP takes an empty /boot, and never hides files", async () => {
    await using host = await imageHost();
    const esp = await part(host, "esp");
    const placesWith = async (files) => {
      const image = await host.images.disk("gpt", [esp, { type: TYPE.root, content: await host.images.system(files) }]);
      return outputOf(await host.spawn(["-i", image], namesIn("/boot", "/efi")));
    };

    expect(await placesWith({ "boot/": "" })).toBe("esp -");
    expect(await placesWith({ "boot/name": "own" })).toBe("own esp");
    expect(await placesWith({ "boot/name": "own", "efi/name": "own" })).toBe("own own");
  });

  for (const sectorSize of [512, 4096]) {
    test(`a single generic partition is the root, with sectors of ${sectorSize} bytes`, async () => {
      await using host = await imageHost();
      const image = await host.images.disk("gpt", [{ ...(await part(host, "root")), type: TYPE.generic }], sectorSize);

      expect(outputOf(await host.spawn(["-i", image], "cat /name"))).toBe("root");
    });
  }

  test("a /usr partition alone runs on a root in memory", async () => {
    await using host = await imageHost();
    const content = await host.images.format(`${makeBusyboxTree(host.path("tree"))}/usr`, "squashfs");
    const image = await host.images.disk("gpt", [{ type: TYPE.usr, content }]);

    const run = await host.spawn(["-i", image], 'awk \'$2 == "/" || $2 == "/usr" { print $3 }\' /proc/mounts | uniq');

    expect(outputOf(run)).toBe("tmpfs\nsquashfs");
  });

  test("of several roots the native one with the highest version wins, unless it is marked no-auto", async () => {
    await using host = await imageHost();
    const image = await host.images.disk("gpt", [
      await part(host, "root", "name=os_9", "9"),
      await part(host, "root32", "name=os_30", "30"),
      await part(host, "root", "name=os_10", "10"),
      await part(host, "root", "name=os_20 attrs=GUID:63", "20"),
    ]);

    expect(outputOf(await host.spawn(["-i", image], "cat /name"))).toBe("10");
  });

  test("a slot that is labelled _empty is never used, whatever its role", async () => {
    await using host = await imageHost();
    const image = await host.images.disk("gpt", [
      await part(host, "root", "name=_empty", "discarded"),
      await part(host, "root", "name=debian_12", "12"),
      await part(host, "usr", "name=_empty"),
      await part(host, "srv", "name=_empty"),
    ]);

    expect(outputOf(await host.spawn(["-i", image], "cat /name; test ! -e /srv/name"))).toBe("12");
  });

  imageTest(program("cryptsetup"))("a policy can demand that encryption has integrity too", async () => {
    await using host = await imageHost();
    const image = host.images.newPath();
    await host.must(`truncate -s 20M ${image}
      echo word | cryptsetup luksFormat -q --pbkdf pbkdf2 --pbkdf-force-iterations 1000 ${image}`);

    const run = await host.spawn(["-i", image, "--image-policy=root=encryptedwithintegrity"], "true");

    expectRefusal(run, "is encrypted, and the image policy says root=encryptedwithintegrity");
  });

  test("a 32-bit root sets the personality", async () => {
    await using host = await imageHost();
    const image = await host.images.disk("gpt", [await part(host, "root32")]);

    expect(outputOf(await host.spawn(["-i", image], "uname -m"))).toBe("i686");
  });

  test("a partition that is marked read-only stays so", async () => {
    await using host = await imageHost();
    const image = await host.images.disk("gpt", [await part(host, "root"), await part(host, "srv", "attrs=GUID:60")]);

    expectRefusal(await host.spawn(["-i", image], "touch /new /srv/new"), /^touch: \/srv\/new: Read-only/);
  });

  imageTest(program("mkfs.xfs"))("XFS and Btrfs that are marked to grow fill their partitions", async () => {
    await using host = await imageHost();
    const xfs = host.images.newPath();
    await host.must(`truncate -s 300M ${xfs}; mkfs.xfs -q ${xfs}`);
    const growing = { size: 400 * MEBIBYTE, fields: "attrs=GUID:59" };
    const image = await host.images.disk("gpt", [
      await part(host, "root"),
      { type: TYPE.home, content: xfs, ...growing },
      { type: TYPE.srv, content: await host.images.data({}, "btrfs"), ...growing },
    ]);

    const run = await host.spawn(["-i", image], "df -m /home /srv | awk 'NR > 1 { print ($2 > 300) }' | xargs");

    expect(run).toMatchObject({ stdout: "1 1\n", stderr: "" });
  });

  test("an image without a clear root, or for another architecture, is refused", async () => {
    await using host = await imageHost();
    const generic = await part(host, "generic");

    await host.expectUnused(await host.images.disk("gpt", [generic, generic]), [], "2 generic Linux partitions");
    await host.expectUnused(await host.images.disk("gpt", [await part(host, "rootArm64")]), [], "it is for arm64");
  });
});

describe("--image-policy", () => {
  test("it decides which partitions are used", async () => {
    await using host = await imageHost();
    const image = await host.images.disk("gpt", [
      await part(host, "root"),
      await part(host, "home"),
      await part(host, "srv"),
    ]);
    const usedWith = async (policy) =>
      outputOf(await host.spawn(["-i", image, `--image-policy=${policy}`], namesIn("/", "/home", "/srv")));

    expect(await usedWith("*")).toBe("root home srv");
    expect(await usedWith("root=unprotected")).toBe("root - -");
    expect(await usedWith("home=ignore:=open")).toBe("root - srv");
    expect(await usedWith("root=read-only-off:home=encrypted+unused:srv=unprotected")).toBe("root - srv");
  });

  test("a violation stops the start, and names the rule", async () => {
    await using host = await imageHost();
    const image = await host.images.disk("gpt", [await part(host, "root"), await part(host, "home")]);
    const violations = {
      "root=verity+signed": "its root partition is unprotected, and the image policy says root=verity+signed",
      "root=open:home=encrypted": "its home partition is unprotected",
      "root=open:home=absent": "it has a home partition",
      "root=open:srv=unprotected": "it has no srv partition",
      "root=unprotected+read-only-on": "is not read-only-on",
      "-": "none of its root and usr partitions can be used",
      "~": "it has a root partition",
      "root=open:root=open": "two rules for root",
      "boot=open": '"boot" is not one of the partitions',
      "root=safe": '"safe" is not one of the flags',
    };

    for (const [policy, reason] of Object.entries(violations))
      await host.expectUnused(image, [`--image-policy=${policy}`], reason);
  });
});

describe("a check that was asked for is never skipped", () => {
  const HASH = "ab".repeat(32);

  test("not where the image has no hash tree, nor for a directory", async () => {
    await using host = await imageHost();
    const bare = await host.images.system();
    const gpt = await host.images.disk("gpt", [{ type: TYPE.root, content: bare }]);

    await host.expectUnused(bare, [`--root-hash=${HASH}`], "no hash tree to check with");
    await host.expectUnused(gpt, [`--root-hash=${HASH}`], "none of its root partitions belongs to the root hash");
    await host.expectUnused(gpt, [`--root-hash=${HASH}`, `--verity-data=${bare}`], "is for a bare file system");
    await host.expectUnused(bare, [`--verity-data=${gpt}`], "no root hash to check it against");
    await host.expectUnused(bare, ["--root-hash-sig=base64:AAAA"], "no root hash to check it against");
    await host.expectUnused(bare, ["--root-hash=abc"], "hexadecimal digits");
    const tree = makeBusyboxTree(host.path("tree"));
    expectRefusal(await host.spawn(["-D", tree, `--root-hash=${HASH}`], "true"), "it is a directory");
  });

  test("nor where a side file is damaged, empty or a dangling link", async () => {
    await using host = await imageHost();
    const image = host.path("os.raw");
    renameSync(await host.images.system(), image);

    host.symlink("gone", "os.roothash");
    await host.expectUnused(image, [], "os.roothash");
    host.write("gone", "");
    await host.expectUnused(image, [], "is not a file of 1 to 4096 bytes");
    host.write("gone", "not a hash");
    await host.expectUnused(image, [], "does not contain a root hash");
    host.write("gone", Buffer.from(`\ufeff${HASH.toUpperCase()} \r\n`, "utf16le"));
    await host.expectUnused(image, [], "no hash tree to check with");
  });
});
