// Every command's main case on arm64, and what depends on the processor.
import { afterAll, beforeAll, describe, expect, test as plainTest } from "bun:test";
import { VERSION } from "../../lib/cli/version.ts";
import { COMMANDS } from "../../lib/commands/index.ts";
import { ARM64 } from "../../lib/sys/architectures/arm64.ts";
import { X86_64 } from "../../lib/sys/architectures/x86-64.ts";
import { GUEST_TIMEOUT } from "../guest/guest.ts";
import { layOutSteam, STEAM } from "../player/steam.ts";
import { expectRefusal } from "../support/host.ts";
import { testNeeding } from "../support/needs.ts";
import { arm64Guest, guestOf, MACHINES, SET_UP } from "./guests.ts";

const HOME = "/home/player";
const OPTIONS_FILE = `${HOME}/.local/share/Steam/userdata/1001/config/localconfig.vdf`;
const lines = (output) => output.split("\n");

/** Leaves a container running whose command has said so, with the starter's pid in `$!`. */
const inBackground = (command) =>
  `mkfifo -m 666 up; ${command} sh -c 'echo; exec sleep 999' >up </dev/null & exec 3<up; read -r <&3`;

/** Each case stands under the commands that it runs. */
const MAIN_CASES = {
  async "install, steam games, steam enable, steam disable, uninstall"(guest) {
    layOutSteam(guest.box);
    const installed = `${HOME}/.steam/vessel.d/bin/vessel`;
    await guest.must(`mkdir -p ${HOME}/.local/share ${HOME}/.steam
      cp -r ${guest.box.path(STEAM)} ${HOME}/.local/share
      for name in root steam; do ln -s ../.local/share/Steam ${HOME}/.steam/$name; done
      chown -R 61000:61000 ${HOME}; cp ${OPTIONS_FILE} /run/options; player vessel install`);

    expect(await guest.must(`player ${installed} steam games`)).toMatch(/Portal 2/);
    const enabled = await guest.must(`player ${installed} steam enable 440 >&2; cat ${OPTIONS_FILE}`);
    expect(enabled).toMatch(/LaunchOptions.*vessel.* run .*%command%/);
    const disabled = await guest.must(`player ${installed} steam disable 440 >&2; cat ${OPTIONS_FILE}`);
    expect(disabled).toBe(await guest.must("cat /run/options"));
    await guest.must(`player vessel uninstall; test ! -e ${installed}`);
  },

  async "run, home list, home path, home adopt, home export, home remove"(guest) {
    const output = await guest.must(`cd /; player sh -ec 'mkdir ~/.quest; echo level 1 >~/.quest/old'
      player vessel run --name=quest -- sh -ec 'test ! -e ~/.quest; mkdir ~/.quest; echo level 2 >~/.quest/new'
      player vessel home adopt quest ${HOME}/.quest/old >&2
      home=$(player vessel home path quest); cat $home/.quest/old; test ! -e ${HOME}/.quest/new
      player vessel home list | grep -c quest
      player vessel home export quest >&2; cat ${HOME}/.quest/new
      player vessel home remove --yes quest >&2; test ! -e $home`);

    expect(lines(output)).toEqual(["level 1", "1", "level 2"]);
  },

  async "ps, enter, stop"(guest) {
    const output = await guest.must(`${inBackground("player vessel run --name=long --env=LEVEL=3 --")}
      player vessel ps | grep -c long; player vessel enter long printenv LEVEL
      player vessel stop long >&2; wait $! || echo $?`);

    expect(lines(output)).toEqual(["1", "3", "143"]);
  },

  async "wrap, cache, cache clear"(guest) {
    const script = "grep CODENAME /etc/os-release; getconf GNU_LIBC_VERSION; vulkaninfo 2>&1 | grep -m1 deviceName";

    const output = await guest.must(`cd /; player vessel wrap --runtime=/runtime -- sh -c '${script}'`);

    // The runtime has glibc 2.31 and no driver.
    expect(output).toMatch(/^VERSION_CODENAME=bullseye\nglibc 2\.36\n\s*deviceName += llvmpipe/);
    expect(await guest.must("player vessel cache")).toMatch(/^layer /m);
    expect(await guest.must("player vessel cache clear >&2; player vessel cache")).not.toMatch(/^layer /m);
  },

  async unruntime(guest) {
    const variables = "STEAM_RUNTIME=/scout SYSTEM_PATH=$PATH PATH=/scout/bin:$PATH";
    const start = "vessel unruntime --runtime=/runtime --graphics-provider=";

    const output = await guest.must(`cd /; player env ${variables} ${start} -- sh -c 'uname -m; echo $PATH'`);

    expect(output).toMatch(/^aarch64\n/);
    expect(output).not.toContain("/scout");
  },

  async adverb(guest) {
    const script = "grep -c :$(stat -c %i lock). /proc/locks; grep -m1 -o libanl /proc/self/maps; exit 7";
    const preload = "--ld-preload=/lib/aarch64-linux-gnu/libanl.so.1:abi=aarch64-linux-gnu";

    const run = await guest.sh(`vessel adverb --create --lock-file=lock ${preload} -- sh -c '${script}'`);

    expect(run).toEqual({ status: 7, stdout: "1\nlibanl\n", stderr: "" });
  },

  async "launcher, launch"(guest) {
    const output =
      await guest.must(`mkfifo ready up; LEVEL=3 vessel launcher --socket=$PWD/socket >ready & cat ready >&2
      vessel launch --socket=$PWD/socket -- printenv LEVEL
      vessel launch --socket=$PWD/socket --terminate -- sh -c 'trap "exit 9" TERM; echo >$0; sleep 99 & wait' $PWD/up &
      read -r <up; kill -TERM $!; wait $! || echo $?; wait`);

    expect(lines(output)).toEqual(["3", "9"]);
  },

  async "launcher-interface"(guest) {
    expect(await guest.must("vessel launcher-interface proton -- uname -m")).toBe("aarch64");
  },

  async doctor(guest) {
    const { stdout } = await guest.sh("player vessel doctor");

    expect(stdout).toMatch(/^ok +Vulkan, 64-bit.*lvp/m);
    expect(stdout).toMatch(/^ok +User namespaces/im);
    expect(stdout).not.toContain("32-bit");
  },

  async "import, machines, machines export, machines remove"(guest) {
    const output = await guest.must(`tar -C /small -czf os.tar.gz .; vessel import os.tar.gz os >&2
      vessel machines | grep -c '^os '; vessel spawn -PM os uname -m
      vessel machines export os os.tar >&2; tar -xOf os.tar --wildcards '*etc/os-release'
      vessel machines remove --yes os >&2; test ! -e /var/lib/machines/os`);

    expect(lines(output)).toEqual(["1", "aarch64", "ID=test"]);
  },

  async spawn(guest) {
    const script = "uname -m; echo $$; touch /new; swapoff /new 2>&1; grep Seccomp: /proc/self/status";
    const expected = ["aarch64", "1", "swapoff: /new: Operation not permitted", "Seccomp:\t2"];

    for (const caller of ["", "player"]) {
      const output = await guest.must(`cp -a /small tree; chown -R ${caller ? "61000:61000" : "0:0"} tree
        ${caller} vessel spawn -PxD tree sh -c '${script}'; test ! -e tree/new`);
      expect(lines(output)).toEqual(expected);
    }
  },
};

/** A GPT image with the small tree as its only partition. */
const imageOf = (type) => `truncate -s 18M os.raw; echo start=2048,size=16M,type=${type} | sfdisk -q --label gpt os.raw
  mke2fs -q -t ext4 -b 4096 -d /small -E offset=1048576 os.raw 16M`;

/** An OCI layout with an image for each architecture, whose system is named after it. */
async function writeImage(box, architectures) {
  const blob = (kind, content) => {
    const hash = Bun.SHA256.hash(content, "hex");
    box.write(`layout/blobs/sha256/${hash}`, content);
    return { mediaType: `application/vnd.oci.image.${kind}`, digest: `sha256:${hash}`, size: content.length };
  };
  const manifests = [];
  for (const architecture of architectures) {
    const platform = { os: "linux", architecture };
    const files = { "etc/os-release": `ID=${architecture}\n`, "usr/bin/sh": "" };
    const layer = blob("layer.v1.tar", await new Bun.Archive(files).bytes());
    const rootfs = { type: "layers", diff_ids: [layer.digest] };
    const config = blob("config.v1+json", JSON.stringify({ ...platform, rootfs }));
    manifests.push({
      ...blob("manifest.v1+json", JSON.stringify({ schemaVersion: 2, config, layers: [layer] })),
      platform,
    });
  }
  box.write("layout/oci-layout", JSON.stringify({ imageLayoutVersion: "1.0.0" }));
  box.write("layout/index.json", JSON.stringify({ schemaVersion: 2, manifests }));
  return box.path("layout");
}

const PROCESSOR_CASES = {
  async "the executable runs with the glibc of Debian 11"(guest) {
    const inRuntime = "vessel spawn -PD /runtime --read-only --bind-ro=/usr/local/bin/vessel:/run/vessel";

    expect(await guest.must(`${inRuntime} /run/vessel adverb -- getconf GNU_LIBC_VERSION`)).toBe("glibc 2.31");
  },

  async "the npm package picks its arm64 executable, also beside an x86-64 loader, and else its sources"(guest) {
    const start = "package/cli.js adverb -- uname -m";

    const output = await guest.must(`cp -r /dist/package .; echo '{"type":"module"}' >package.json; ${start}
      mkdir /lib64; touch /lib64/ld-linux-x86-64.so.2; ${start}; rm -r /lib64
      rm package/linux-arm64/vessel; ln -s /dist/arm64-tools/bun-${Bun.version} bun; PATH=$PWD:$PATH ${start}`);

    expect(lines(output)).toEqual(["aarch64", "aarch64", "aarch64"]);
  },

  async "a machine boots, has a link to the host, and is shut down"(guest) {
    const init = "trap 'echo down; exit 0' TERM; ls /sys/class/net | xargs; sleep 999 & wait";
    const output = await guest.must(`cp -a /small tree; mkdir tree/sbin; mkfifo up
      install /dev/fd/0 tree/sbin/init <<<$'#!/bin/sh\\n'"${init}"
      vessel spawn -qPb -M box -D tree --network-veth --kill-signal=TERM --property=MemoryMax=64M >up & exec 3<up
      head -1 <&3; ls /sys/class/net | grep ve-; vessel enter box hostname; vessel stop box >&2; cat <&3; wait $!`);

    expect(lines(output)).toEqual(["host0 lo", "ve-box", "box", "down"]);
  },

  async "an image's arm64 root is found, and an x86-64 one is refused"(guest) {
    const start = "vessel spawn -Pi os.raw uname -m";

    expect(await guest.must(`${imageOf(ARM64.native.partitionTypes.root)}; ${start}`)).toBe("aarch64");
    expectRefusal(await guest.sh(`${imageOf(X86_64.native.partitionTypes.root)}; ${start}`), "it is for x86-64");
  },

  async "of an image for several platforms, the arm64 one is imported"(guest) {
    const layout = await writeImage(guest.box, ["amd64", "arm64", "riscv64"]);

    expect(await guest.must(`vessel import ${layout} many >&2; cat /var/lib/machines/many/etc/os-release`)).toBe(
      "ID=arm64",
    );
  },

  async "a versioned directory gives its arm64 entry, and its arm entry a 32-bit personality"(guest) {
    const output = await guest.must(`mkdir os.v; for name in 1_arm 1_arm64 2_x86-64; do cp -a /small os.v/os_$name; done
      vessel spawn -PD os.v uname -m; rm -r os.v/os_1_arm64; vessel spawn -PD os.v uname -m`);

    expect(lines(output)).toEqual(["aarch64", "armv8l"]);
    expectRefusal(await guest.sh("vessel spawn -PD /small --personality=x86 true"), "arm or arm64");
  },
};

/** Debian links its 32-bit programs for pages of 4 kB, and no other kernel can load them. */
const SMALL_PAGE_CASES = {
  async "a bundle's filter applies to the ABIs that it names"(guest) {
    const syscalls = [{ names: ["mkdir", "mkdirat"], action: "SCMP_ACT_ERRNO", errnoRet: 28 }];
    const seccomp = { defaultAction: "SCMP_ACT_ALLOW", architectures: ["SCMP_ARCH_ARM"], syscalls };
    const linux = { namespaces: [{ type: "mount" }, { type: "pid" }], seccomp };
    guest.box.write("bundle/config.json", JSON.stringify({ ociVersion: "1.1.0", root: { path: "/small" }, linux }));
    const start = `vessel spawn -P --oci-bundle=${guest.box.path("bundle")} --bind-ro=/armhf/bin/busybox:/busybox32`;

    const { stderr } = await guest.sh(`${start} sh -c 'mkdir /a; (exec -a mkdir /busybox32 /b)'`);

    expect(stderr.match(/\/[ab](?=': No space left)/g), stderr).toEqual(["/a", "/b"]);
  },

  async "the filter lets a 32-bit program run, and holds it to the same rules"(guest) {
    const start = "vessel spawn -PD /small --bind-ro=/armhf/bin/busybox:/run/busybox --personality=arm";

    const run = await guest.sh(`${start} --system-call-filter=~chroot /run/busybox sh -c 'uname -m; chroot / true'`);

    expect(run).toMatchObject({ stdout: "armv8l\n", stderr: expect.stringContaining("Operation not permitted") });
  },
};

plainTest("every command has a main case", () => {
  const covered = Object.keys(MAIN_CASES).flatMap((title) => title.split(", "));

  expect(covered.sort()).toEqual(
    COMMANDS.filter(({ hidden }) => !hidden)
      .map(({ name }) => name)
      .sort(),
  );
});

describe.each(MACHINES)("on a $processor with pages of $pageSize bytes", (machine) => {
  const test = (title, body) => testNeeding(arm64Guest)(title, () => body(guest), GUEST_TIMEOUT);
  const guest = guestOf(machine);

  beforeAll(async () => {
    if (arm64Guest) return;
    await guest.boot();
    await guest.must(SET_UP);
  }, GUEST_TIMEOUT);
  afterAll(() => guest.stop());

  test("the executable starts", async () => {
    const output = await guest.must("getconf PAGESIZE; vessel --version");

    expect(lines(output)).toEqual([String(machine.pageSize), expect.stringContaining(VERSION)]);
  });

  const cases = { ...MAIN_CASES, ...PROCESSOR_CASES, ...(machine.pageSize === 4096 && SMALL_PAGE_CASES) };
  for (const [title, body] of Object.entries(cases)) test(title, body);
});
