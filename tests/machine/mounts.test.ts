import { expect } from "bun:test";
import * as fs from "node:fs";
import { join } from "node:path";
import { ANY_ROOT, ANYONE, EVERYONE, hostTest, ROOT, SINGLE_ID } from "./host.ts";

const BOTH = [ANY_ROOT, SINGLE_ID];

hostTest(ANYONE, "--bind shares files and directories, and makes their mount points", async (host) => {
  host.write("game/share/in", "shared\n");
  const file = host.write("game/a:b", "file\n");
  const flags = ["--bind=share:/new/deep", `--bind=${file.replace(":", "\\:")}:/new/c\\:d`, `--bind=${host.home}`];

  expect(await host.output(flags, `cat /new/deep/in /new/c:d; touch /new/deep/out ${host.home}/same`)).toBe(
    "shared\nfile",
  );
  expect([host.list("game/share"), host.list("home")]).toEqual([["in", "out"], ["same"]]);
  expect(host.list(join(host.tree, "new"))).toEqual(["c:d", "deep"]);
});

hostTest(BOTH, "a source may be in the container, or a temporary directory", async (host) => {
  const flags = ["--read-only", "--bind=+/usr/lib:/mnt", "--bind=:/var"];

  expect(await host.output(flags, "ls /mnt; touch /var/new; stat -c '%a %u' /var")).toBe("os-release\n755 0");
  expect(host.list(join(host.tree, "var"))).toEqual([]);
});

hostTest(BOTH, "parents are mounted first, whatever the order of the options", async (host) => {
  const flags = [`--bind=${host.write("inner", "inner")}:/mnt/a/file`, "--tmpfs=/mnt/a", "--tmpfs=/mnt"];

  expect(await host.output(flags, "cat /mnt/a/file")).toBe("inner");
  expect(host.list(join(host.tree, "mnt"))).toEqual([]);
});

hostTest(ANYONE, "--bind-ro covers what is mounted below, and norbind leaves that out", async (host) => {
  host.mkdir("game/share/below");
  await host.administer("mount -t tmpfs -o mode=777 tmpfs share/below; touch share/below/mounted");
  const script = "ls /mnt/below; touch /mnt/new /mnt/below/new 2>&1 | grep -c Read-only";

  expect(await host.output(["--bind-ro=share:/mnt:rbind"], script)).toBe("mounted\n2");
  if (host.isRootless)
    expect(await host.refusal(["--bind=share:/mnt:norbind"])).toContain("only root can exclude them");
  else expect(await host.output(["--bind=share:/mnt:norbind"], "ls /mnt/below")).toBe("");
});

hostTest(EVERYONE, "mounts may go in /proc, /sys, /dev, /run and /tmp", async (host) => {
  const file = host.write("file", "x");
  const targets = ["/proc/cpuinfo", "/sys/kernel/uevent_seqnum", "/dev/new", "/run/a/b", "/run/host/new", "/tmp/new"];
  const flags = targets.map((target) => `--bind-ro=${file}:${target}`);

  for (const more of [[], ["-U", "--private-network"]]) {
    expect(await host.output([...flags, ...more], `cat ${targets.join(" ")}`)).toBe("xxxxxx");
  }
});

hostTest(BOTH, "a bind may replace the root", async (host) => {
  const other = host.makeTree("trees/other", { "etc/name": "other" });

  expect(await host.output([`--bind=${other}:/`], "touch /new; cat /etc/name")).toBe("other");
  expect([host.exists("trees/other/new"), host.exists("trees/small/new")]).toEqual([true, false]);
});

hostTest(SINGLE_ID, "a mount that cannot be made says why", async (host) => {
  const file = host.write("file", "");

  expect(await host.refusal(["--bind=absent:/mnt"])).toContain(host.path("game/absent"));
  expect(await host.refusal(["--bind=+/absent:/mnt"])).toContain("does not exist");
  expect(await host.refusal([`--bind=${file}:/mnt`])).toContain("a file cannot be mounted on a directory");
  expect(await host.refusal([`--bind=${host.home}:/etc/passwd`])).toContain("a directory cannot be mounted on a file");
  expect(await host.refusal(["--read-only", `--bind=${file}:/new`])).toContain("the root is read-only");
  expect(await host.refusal(["--tmpfs=/mnt:nonsense"])).toContain("refused the options");
  expect(await host.refusal(["--inaccessible=/absent"])).toContain("does not exist");
});

hostTest(EVERYONE, "--tmpfs takes the kernel's options and mount's", async (host) => {
  const flags = ["--tmpfs=/mnt", "--tmpfs=/var:size=1m,mode=700", "--tmpfs=/home:ro,noexec,nosuid"];
  const script = "stat -c '%a %u' /mnt /var; df /var | grep -o ' 1024 ' | head -1; grep ' /home ' /proc/mounts";

  for (const users of [[], ["-U"]]) {
    expect(await host.output([...flags, ...users], script)).toMatch(/^755 0\n700 0\n 1024 \n.* ro,nosuid,nodev,noexec/);
  }
});

hostTest(BOTH, "/tmp is in memory, unless a variable or a mount says otherwise", async (host) => {
  host.write(join(host.tree, "tmp/old"), "");

  expect(await host.output([], "ls /tmp; stat -c %a /tmp")).toBe("1777");
  expect(await host.output([], "ls /tmp", { env: { SYSTEMD_NSPAWN_TMPFS_TMP: "0" } })).toBe("old");
  expect(await host.output(["--bind=+/usr/lib:/tmp"], "ls /tmp")).toBe("os-release");
});

hostTest(ANYONE, "--overlay stacks from left to right, and changes go to the highest", async (host) => {
  for (const path of ["low/both", "low/gone", "mid,dle:x/both", "top/own"]) host.write(`game/${path}`, `${path}\n`);
  const layers = "low:mid,dle\\:x:top:/mnt";

  expect(await host.output([`--overlay-ro=${layers}`], "cat /mnt/both; touch /mnt/new 2>&1 | grep -o Read-only")).toBe(
    "mid,dle:x/both\nRead-only",
  );
  expect(await host.output([`--overlay=${layers}`], "rm /mnt/gone; touch /mnt/new; ls /mnt")).toBe("both\nnew\nown");
  expect(host.list("game/low")).toEqual(["both", "gone"]);
  expect(host.exists("game/top/new")).toBe(true);
  expect(host.list("game")).toEqual(["low", "mid,dle:x", "top"]);
});

hostTest(EVERYONE, "an overlay may have two fields, layers in the container, or a temporary top", async (host) => {
  host.write("game/low/file", "");

  expect(await host.output([`--overlay=low:${host.home}`], `touch ${host.home}/new; ls ${host.home}`)).toBe(
    "file\nnew",
  );
  expect(await host.output(["--read-only", "--overlay=+/etc::/etc"], "touch /etc/new; id -u alice")).toBe("1000");
  expect(await host.output(["-U", "--overlay=+/etc::/etc"], "touch /etc/new; stat -c %u /etc/new")).toBe("0");
  expect(host.exists(join(host.tree, "etc/new"))).toBe(false);
  expect(await host.output(["--overlay=low:+/var"], "touch /var/new; ls /var")).toBe("file\nnew");
  expect(host.list(host.tree).filter((name) => name.startsWith("."))).toEqual([]);
});

hostTest(ANYONE, "--inaccessible covers a path with an empty one of its kind", async (host) => {
  const flags = ["/etc/group", "/lib", "/proc/cpuinfo", "/dev/zero"].map((path) => `--inaccessible=${path}`);
  const script = "stat -Lc '%a %F' /etc/group /lib /proc/cpuinfo /dev/zero; ls /lib/";

  expect(await host.output(flags, script)).toBe(
    "0 regular empty file\n0 directory\n0 regular empty file\n0 character special file",
  );
});

hostTest(ROOT, "every source and mode of --resolv-conf does what it says", async (host) => {
  const [upper, work] = [host.mkdir("upper"), host.mkdir("work")];
  await host.administer(`mount -t overlay -o lowerdir=/usr/lib,upperdir=${upper},workdir=${work} overlay /usr/lib`);
  host.put("/etc/resolv.conf", "host");
  host.put("/usr/lib/systemd/resolv.conf", "static");
  host.put("/run/systemd/resolve/resolv.conf", "uplink");
  host.put("/run/systemd/resolve/stub-resolv.conf", "stub");
  const path = join(host.tree, "etc/resolv.conf");
  host.write(join(host.tree, "etc/target"), "linked");
  const outcome = async (isLink, ...flags) => {
    fs.rmSync(path, { force: true });
    if (isLink) fs.symlinkSync("target", path);
    else fs.writeFileSync(path, "own");
    const seen = await host.output(flags, "cat /etc/resolv.conf 2>/dev/null || echo none");
    return `${seen} ${host.exists(path) ? host.read(path) : "none"}`;
  };

  for (const source of ["host", "static", "uplink", "stub"]) {
    expect(await outcome(false, `--resolv-conf=copy-${source}`)).toBe(`${source} ${source}`);
    expect(await outcome(true, `--resolv-conf=copy-${source}`)).toBe("linked linked");
    expect(await outcome(true, `--resolv-conf=replace-${source}`)).toBe(`${source} ${source}`);
    expect(await outcome(false, `--resolv-conf=bind-${source}`)).toBe(`${source} own`);
  }
  expect(await outcome(false, "--resolv-conf=off")).toBe("own own");
  expect(await outcome(true, "--resolv-conf=delete")).toBe("none none");
  expect(await outcome(false, "--private-network")).toBe("own own");
  fs.rmSync(host.at("/run/systemd/resolve/stub-resolv.conf"));
  expect(await outcome(false, "--resolv-conf=auto")).toBe("host host");
  expect(await outcome(false, "--read-only")).toBe("host own");
  expect((await host.inside(["--resolv-conf=copy-stub"], "true")).stderr).toContain("cannot be read");
  fs.rmSync(host.at("/etc/resolv.conf"));
  expect(await outcome(false)).toBe("none none");
});

hostTest(BOTH, "every mode of --timezone does what it says", async (host) => {
  await host.administer(`mount -t tmpfs tmpfs /usr/share; mkdir -p /usr/share/zoneinfo/Mars
      echo -n hosts >/usr/share/zoneinfo/Mars/Base; ln -sfn /usr/share/zoneinfo/Mars/Base /etc/localtime`);
  const path = join(host.tree, "etc/localtime");
  const outcome = async (...flags) => {
    fs.rmSync(path, { force: true });
    host.write(path, "own");
    const seen = await host.output(flags, "cat /etc/localtime 2>/dev/null || echo none");
    return `${seen} ${host.exists(path) ? host.read(path) : "none"}`;
  };

  expect(await outcome("--timezone=off")).toBe("own own");
  expect(await outcome("--timezone=copy")).toBe("hosts hosts");
  expect(await outcome("--timezone=bind")).toBe("hosts own");
  expect(await outcome("--timezone=delete")).toBe("none none");
  expect(await outcome("--timezone=symlink")).toBe("hosts own");
  host.write(join(host.tree, "usr/share/zoneinfo/Mars/Base"), "trees");
  expect(await outcome("--timezone=auto")).toBe("trees trees");
  expect(fs.readlinkSync(path)).toBe("../usr/share/zoneinfo/Mars/Base");
  expect(await outcome("--read-only")).toBe("hosts own");
  host.put("/etc/localtime", "plain");
  expect(await outcome()).toBe("plain plain");
});

hostTest(ANY_ROOT, "every mode of --link-journal does what it says", async (host) => {
  const journal = `var/log/journal/${"ab".repeat(16)}`;
  const write = (name, ...flags) =>
    host.output([`--uuid=${"ab".repeat(16)}`, ...flags], `mkdir -p /${journal}; touch /${journal}/${name}`);

  for (const mode of ["host", "guest"]) {
    expect(await host.refusal([`--link-journal=${mode}`])).toContain("the host has no /var/log/journal");
    await write("unlinked", `--link-journal=try-${mode}`);
  }
  host.mkdir("var/log/journal");
  await write("unlinked", "--link-journal=auto");
  expect(host.list("var/log/journal")).toEqual([]);

  await write("guest", "-j");
  expect(fs.readlinkSync(host.path(journal))).toBe(join(host.tree, journal));
  await write("host", "--link-journal=host");
  await write("auto");
  await write("no", "--link-journal=no");
  await write("ephemeral", "-x", "--link-journal=try-host");

  expect(host.list(journal)).toEqual(["auto", "host"]);
  expect(host.list(join(host.tree, journal))).toEqual(["guest", "no", "unlinked"]);
  expect(await host.refusal([`--uuid=${"ab".repeat(16)}`, "--link-journal=guest"])).toContain(
    "Cannot link the journal",
  );
  expect(host.list(journal)).toEqual(["auto", "host"]);
});
