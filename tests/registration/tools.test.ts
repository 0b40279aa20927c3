// The command lines that mkosi 25 and debspawn 0.6 give to systemd-nspawn.
import { expect } from "bun:test";
import { statSync, symlinkSync } from "node:fs";
import { anyHost, makeBusyboxTree, outputOf, ownHost, testHost } from "../support/host.ts";
import { testNeeding } from "../support/needs.ts";

const test = testNeeding(anyHost);

async function hostWithTree() {
  const host = await testHost();
  makeBusyboxTree(host.path("image"));
  symlinkSync(host.executable, host.path("systemd-nspawn"));
  host.nspawn = (words, prefix = []) => host.run([...prefix, host.path("systemd-nspawn"), ...words]);
  return host;
}

function mkosi(host) {
  return [
    ...["--quiet", "--link-journal=no", "--resolv-conf=auto", "--machine", "default", "--register", "no"],
    ...["--set-credential=firstboot.locale:C.UTF-8", "--directory", host.path("image")],
  ];
}

function debspawn(host, ...flags) {
  return [
    ...["-M", "builder-trixie-amd64-abcd", "--register=no", "-a", "--timezone=copy", "-E", "DEB_BUILD_OPTIONS=nocheck"],
    ...["--chdir=/srv/build", "--link-journal=no", `--bind=${host.mkdir("apt")}:/var/cache/apt/archives/`],
    ...[`--bind=${host.mkdir("build")}:/srv/build/`, ...flags, "-qD", host.path("image")],
  ];
}

test("both find a version that is recent enough where they look for it", async () => {
  await using host = await hostWithTree();
  const [, forDebspawn, forMkosi] = outputOf(await host.nspawn(["--version"])).split(/\s/);

  expect(Number(forDebspawn)).toBeGreaterThanOrEqual(244);
  expect(Number(/^\((\d+)/.exec(forMkosi)[1])).toBeGreaterThanOrEqual(254);
});

testNeeding(ownHost)("mkosi shell runs in an image that a user has built, with that user's sources", async () => {
  await using host = await hostWithTree();
  await host.must(`chown -hR 1234:1234 ${host.path("image")} ${host.mkdir("sources")}`);
  const shell = ["--rlimit=RLIMIT_CORE=0:infinity", "--console=autopipe", "--private-users=1234:1"];
  const sources = ["--bind", `${host.path("sources")}:/work/src:norbind,rootidmap`];
  const script = "touch /work/src/made; echo $(id -u) $(hostname) $(cat $CREDENTIALS_DIRECTORY/firstboot.locale)";

  const result = await host.nspawn([...mkosi(host), ...shell, ...sources, "--", "sh", "-ec", script]);

  expect(result).toMatchObject({ status: 0, stdout: "0 default C.UTF-8\n", stderr: "" });
  expect(statSync(host.path("sources/made")).uid).toBe(1234);
});

test("mkosi boot hands init its variables and arguments, and a file in /run/host", async () => {
  await using host = await hostWithTree();
  host.write("image/sbin/init", '#!/bin/sh\necho $SYSTEMD_SULOGIN_FORCE "$@" $(cat /run/host/journal/socket)', 0o755);
  const journal = ["--bind", `${host.write("socket", "bound")}:/run/host/journal/socket`];
  const kernelWords = ["--setenv", "SYSTEMD_SULOGIN_FORCE=1", "systemd.tty.term.console=vt220", "rw"];

  const result = await host.nspawn([...mkosi(host), "--boot", ...journal, ...kernelWords]);

  expect(outputOf(result)).toBe("1 systemd.tty.term.console=vt220 rw bound");
});

test("debspawn builds offline, also in a container that may not set up networks", async () => {
  await using host = await hostWithTree();
  const script = "touch made; echo $$ $DEB_BUILD_OPTIONS $(ls /sys/class/net)";
  const build = [...debspawn(host, "--private-network"), "sh", "-ec", script];

  expect(outputOf(await host.nspawn(build))).toBe("2 nocheck lo");
  expect(host.list("build")).toEqual(["made"]);

  const confined = await host.nspawn(build, ["setpriv", "--bounding-set=-net_admin"]);
  expect(outputOf(confined)).toBe("2 nocheck lo");
  expect(confined.stderr).toContain("Cannot bring up the loopback interface");
});
