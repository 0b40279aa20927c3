import { expect, test } from "bun:test";
import { readFileSync, readlinkSync, statSync } from "node:fs";
import * as needs from "../support/needs.ts";
import { sandbox } from "../support/sandbox.ts";
import { configPath, launchOptions, layOutSteam, STEAM } from "./steam.ts";
import { snapshot } from "./tree.ts";

const PREFIX = "home/.steam/vessel.d";
const PROGRAM = `${PREFIX}/bin/vessel`;
const TOOL = `${STEAM}/compatibilitytools.d/vessel`;

test("the installed copy answers to the upstream names, and is known to the shell and to man", async () => {
  await using box = sandbox();

  const run = await box.vessel(["install"]);

  expect(run).toMatchObject({ status: 0, stderr: "" });
  expect(run.stdout).toContain(`${box.path(PROGRAM)} steam enable --all`);
  expect(readFileSync(box.path(PROGRAM)).equals(readFileSync(box.executable))).toBe(true);
  for (const name of ["bin/pressure-vessel-unruntime", "libexec/steam-runtime-tools-0/pv-adverb"]) {
    expect((await box.run([box.path(PREFIX, name), "--version"])).stdout).toContain("Package: pressure-vessel");
  }
  expect(readlinkSync(box.path("home/.local/bin/vessel"))).toBe(box.path(PROGRAM));
  expect(box.read("home/.local/share/man/man1/vessel.1")).toContain(".TH");
  expect(box.read("home/.local/share/bash-completion/completions/vessel")).toContain("complete");
});

test("uninstalling from an empty home leaves it empty", async () => {
  await using box = sandbox();
  await box.vessel(["install"]);
  await box.run([box.path(PROGRAM), "install"]);

  expect((await box.run([box.path(PROGRAM), "uninstall"])).status).toBe(0);
  expect(box.list("home")).toEqual([]);
});

test("uninstalling undoes the tool and the launch options, and keeps saves, profiles and foreign files", async () => {
  await using box = sandbox();
  layOutSteam(box);
  box.write("home/.var/app/com.steampowered.App440/save", "level 3");
  box.write("home/.config/vessel/config.toml", "[default]\n");
  box.write("home/.local/bin/vessel", "somebody else's");
  box.write(`${PREFIX}/bin/notes`, "mine");
  const before = snapshot(box.home);

  expect((await box.vessel(["install", "--compat-tool"])).stderr).toContain('.local/bin/vessel" already exists');
  await box.vessel(["steam", "enable", "--all"]);
  expect(launchOptions(box, 440)).toBe(`${box.path(PROGRAM)} run -- %command%`);
  const run = await box.vessel(["uninstall"]);

  expect(run.stdout).toContain("Restored the launch options of 2 games");
  expect(box.read("home/save")).toBe("level 3");
  await box.sh("rm -r ~/save ~/.local/share/vessel");
  expect(snapshot(box.home)).toEqual(before);
});

test("while Steam runs, the program that its launch options name is not removed", async () => {
  await using box = sandbox();
  layOutSteam(box);
  await box.vessel(["install"]);
  await box.vessel(["steam", "enable", "440"]);
  await box.start(["sh", "-c", 'echo $$ >"$HOME/.steam/steam.pid"; echo up; exec sleep 600']).printed("up");

  expect((await box.vessel(["uninstall"])).stderr).toContain("Steam is running");
  expect(box.exists(PROGRAM)).toBe(true);
});

test("a damaged account that never used Vessel does not stand in the way of uninstalling", async () => {
  await using box = sandbox();
  layOutSteam(box);
  box.write(configPath("1002"), "");
  await box.vessel(["install"]);

  expect((await box.vessel(["uninstall"])).status).toBe(0);
  expect(box.exists(PREFIX)).toBe(false);
});

test("--prefix touches nothing else, and uninstalling it spares the options of another installation", async () => {
  await using box = sandbox();
  layOutSteam(box);
  await box.vessel(["install"]);
  await box.vessel(["steam", "enable", "440"]);
  const before = snapshot(box.home);

  await box.vessel(["install", "--prefix", "../opt/v"]);
  await box.run([box.path("opt/v/bin/vessel"), "uninstall"]);

  expect(box.exists("opt")).toBe(false);
  expect(snapshot(box.home)).toEqual(before);
});

test("the real pressure-vessel in a prefix is not overwritten", async () => {
  await using box = sandbox();
  box.write("pv/bin/pressure-vessel-adverb", "Valve's");
  const before = snapshot(box.path("pv"));

  const run = await box.vessel(["install", `--prefix=${box.path("pv")}`]);

  expect(run.status).toBe(1);
  expect(run.stderr).toContain('pressure-vessel-adverb" exists, and Vessel did not put it there');
  expect(snapshot(box.path("pv"))).toEqual(before);
});

test("an upgrade replaces the program whole, drops what the old version had, and keeps the tool", async () => {
  await using box = sandbox();
  layOutSteam(box);
  await box.vessel(["install", "--compat-tool"]);
  const path = `${PREFIX}/share/vessel/manifest.json`;
  const manifest = JSON.parse(box.read(path));
  box.write(`${PREFIX}/share/old.1`, "");
  box.write(path, JSON.stringify({ ...manifest, files: [...manifest.files, "share/old.1"] }));
  const oldInode = statSync(box.path(PROGRAM)).ino;

  await box.vessel(["install"]);

  expect(statSync(box.path(PROGRAM)).ino).not.toBe(oldInode);
  expect(box.exists(`${PREFIX}/share/old.1`)).toBe(false);
  expect(JSON.parse(box.read(path))).toEqual(manifest);
  expect(box.exists(`${TOOL}/toolmanifest.vdf`)).toBe(true);
});

test("a manifest cannot make uninstall delete files outside the installation", async () => {
  await using box = sandbox();
  const save = box.write("home/save", "level 3");
  const manifest = { format: 1, files: [save, "../../save"], links: { [save]: "x" }, directories: [box.home] };
  box.write(`${PREFIX}/share/vessel/manifest.json`, JSON.stringify(manifest));

  expect((await box.vessel(["uninstall"])).status).toBe(0);
  expect(box.read(save)).toBe("level 3");
});

needs.testNeeding(needs.userNamespaces)(
  "the compatibility tool starts a game as its manifest tells Steam to",
  async () => {
    await using box = sandbox();
    layOutSteam(box);
    await box.vessel(["install", "--compat-tool"]);
    const commandLine = /"commandline"\s*"([^"]*)"/.exec(box.read(`${TOOL}/toolmanifest.vdf`))[1];

    const env = { STEAM_COMPAT_APP_ID: "440" };
    await box.sh(`'${box.path(TOOL)}'${commandLine} sh -c 'echo saved >~/save'`, { env });

    expect(box.read(`${TOOL}/compatibilitytool.vdf`)).toMatch(
      /"compat_tools"\s*\{\s*"vessel"\s*\{\s*"install_path"\s*"\."/,
    );
    expect(box.read("home/.var/app/com.steampowered.App440/save")).toBe("saved\n");
  },
);

needs.testNeeding(needs.userNamespaces)(
  "a full disk is a clear error that leaves no half-written program",
  async () => {
    await using box = sandbox();
    const script = 'mount -t tmpfs -o size=1m tmpfs "$1"; vessel install --prefix "$1"; echo $?; ls -A "$1/bin"';

    const run = await box.run(["unshare", "-rm", "sh", "-c", script, "sh", box.mkdir("small")]);

    expect(run.stdout).toBe("1\n");
    expect(run.stderr).toContain("no space is left");
  },
);
