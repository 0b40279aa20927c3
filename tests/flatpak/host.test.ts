// The player's commands on the host, for a Steam from Flatpak. They need only its files.
import { expect, test } from "bun:test";
import * as fs from "node:fs";
import { addGame, appBlock, configPath, launchOptions, layOutSteam, localConfig, STEAM } from "../player/steam.ts";
import { snapshot } from "../player/tree.ts";
import { sandbox } from "../support/sandbox.ts";
import { APP, CONFIG, COPY, HOME_440, layOutBoth, layOutFlatpakSteam, ORIGINAL, ROOT } from "./host-steam.ts";

const NATIVE_440 = "home/.var/app/com.steampowered.App440";
const json = async (box, ...words) => JSON.parse((await box.vessel([...words, "--json"])).stdout);
const findings = async (box) => (await json(box, "doctor")).filter(({ steam }) => steam === "flatpak");

test("install, enable and uninstall serve both Steams, each with its own Vessel and saves", async () => {
  await using box = sandbox();
  layOutBoth(box);
  box.write(`${HOME_440}/.local/share/tf/save`, "flatpak");
  box.write(`${NATIVE_440}/.local/share/tf/save`, "native");

  await box.vessel(["install"]);
  expect(box.exists(COPY)).toBe(true);
  const enabled = await box.vessel(["steam", "enable", "440"]);

  expect(enabled.stdout).toMatch(/^Native Steam:\n.*enabled.*^Flatpak's Steam:\n.*enabled/ms);
  expect(launchOptions(box, 440, CONFIG)).toBe(`${box.path(COPY)} run -- %command% -novid`);
  expect(launchOptions(box, 440)).toBe(`${box.home}/.steam/vessel.d/bin/vessel run -- %command% -novid`);
  const games = (await json(box, "steam", "games")).filter((game) => game.enabled);
  expect(games.map(({ steam, steamRoot }) => [steam, steamRoot])).toEqual([
    ["native", box.path(STEAM)],
    ["flatpak", box.path(ROOT)],
  ]);

  expect((await box.vessel(["uninstall"])).status).toBe(0);
  expect([box.read(CONFIG), box.read(configPath())]).toEqual([ORIGINAL, ORIGINAL]);
  expect(box.read(`${APP}/.local/share/tf/save`)).toBe("flatpak");
  expect(box.read("home/.local/share/tf/save")).toBe("native");
  for (const home of [APP, "home"]) expect(box.list(`${home}/.steam`)).toEqual(["root", "steam"]);
});

test("enable gives the sandbox a missing or outdated copy, and mends options that name a Vessel outside it", async () => {
  await using box = sandbox();
  layOutFlatpakSteam(box, localConfig(appBlock(440, `${box.executable} run --offline -- %command%`)));
  expect((await findings(box)).find(({ status }) => status === "failure").detail).toContain("in the sandbox");

  await box.vessel(["steam", "enable", "--dry-run", "440"]);
  expect(box.exists(COPY)).toBe(false);
  await box.vessel(["steam", "enable", "440"]);
  expect(launchOptions(box, 440, CONFIG)).toBe(`${box.path(COPY)} run --offline -- %command%`);

  box.write(COPY, "an older build");
  expect((await findings(box)).find(({ topic }) => topic === "Vessel").detail).toContain("outdated");
  await box.vessel(["steam", "enable", "620"]);
  expect((await box.run([box.path(COPY), "--version"])).status).toBe(0);
});

test("a library in ~ is the sandbox's own, unless Flatpak grants that folder", async () => {
  await using box = sandbox();
  layOutFlatpakSteam(box);
  const libraries = ["Own", "Granted"].map((name, index) => `"${index}" { "path" "${box.home}/${name}" }`);
  box.write(`${ROOT}/config/libraryfolders.vdf`, `"libraryfolders" { ${libraries.join(" ")} }`);
  box.write("home/.local/share/flatpak/overrides/com.valvesoftware.Steam", "[Context]\nfilesystems=~/Granted;\n");
  addGame(box, 10, "In the sandbox", `${APP}/Own`);
  addGame(box, 20, "On the host", "home/Own");
  addGame(box, 30, "Granted", "home/Granted");

  expect((await json(box, "steam", "games")).map(({ appId }) => appId)).toEqual(["10", "30", "440", "620"]);
});

test("links that name the real home never lead an export or an adoption there", async () => {
  await using box = sandbox();
  layOutFlatpakSteam(box);
  for (const home of ["home", APP]) box.write(`${home}/sync/tf/old`, home);
  box.symlink(`${box.home}/sync/tf`, `${APP}/.local/share/tf`);
  box.write(`${HOME_440}/.local/share/tf/save`, "level 3");
  box.write("home/.config/loop/save", "native");
  box.symlink(`${box.home}/.config/loop`, `${APP}/.config/loop`);
  box.write(`${APP}/.var/app/com.steampowered.App620/.config/loop/save`, "flatpak");
  const real = () => ["sync", ".config"].map((name) => snapshot(box.path("home", name)));
  const before = real();

  const run = await box.vessel(["home", "export", "--all"]);
  await box.vessel(["home", "adopt", "440", "~/.local/share/tf"]);

  expect(run.stderr).toContain("is broken in Flatpak's sandbox");
  expect(box.read(`${APP}/sync/tf/save`)).toBe("level 3");
  expect(box.read(`${HOME_440}/.local/share/tf/old`)).toBe(APP);
  expect(real()).toEqual(before);
});

test("a link above the private homes does not lead remove to the host's", async () => {
  await using box = sandbox();
  layOutBoth(box);
  box.write("home/big/app/com.steampowered.App440/save", "native");
  box.symlink(`${box.home}/big`, `${APP}/.var`);

  const run = await box.vessel(["home", "remove", "--yes", "--steam=flatpak", "440"]);

  expect(run.stderr).toContain("the game has no private home");
  expect(box.list("home/big/app")).toEqual(["com.steampowered.App440"]);
});

test("where both Steams have a home for a game, the player says which one is changed", async () => {
  await using box = sandbox();
  layOutBoth(box);
  for (const home of [HOME_440, NATIVE_440]) box.write(`${home}/save`, "x");
  box.write(`${APP}/.local/share/shared/save`, "stays");
  box.symlink(box.path(`${APP}/.local/share/shared`), `${HOME_440}/.local/share/shared`);

  expect((await json(box, "home", "list")).map(({ steam }) => steam)).toEqual(["native", "flatpak"]);
  expect((await box.vessel(["home", "path", "440"])).stdout).toBe(`${box.path(NATIVE_440)}\n`);
  expect((await box.vessel(["home", "path", "--steam=flatpak", "Team"])).stdout).toBe(`${box.path(HOME_440)}\n`);
  expect((await box.vessel(["home", "remove", "--yes", "440"])).stderr).toContain("--steam=flatpak");
  expect((await box.vessel(["home", "adopt", "440", "~/.local/share/shared"])).stderr).toContain("--steam=flatpak");
  await box.vessel(["home", "remove", "--yes", "--steam=flatpak", "440"]);

  expect([box.exists(HOME_440), box.exists(NATIVE_440)]).toEqual([false, true]);
  expect(box.read(`${APP}/.local/share/shared/save`)).toBe("stays");
});

test("Flatpak's Steam has profiles of its own, and a game with mods in them is refused", async () => {
  await using box = sandbox();
  layOutFlatpakSteam(box);
  const profile = box.write("home/.config/vessel/config.toml", '[app.440]\nmod = "~/mod"\n');
  const second = box.path(`${APP}/.config/vessel/config.toml`);
  const finding = (await findings(box)).find(({ topic }) => topic === "Profiles");
  expect([finding.status, finding.remedy]).toEqual(["warning", expect.stringContaining(second)]);

  box.write(second, fs.readFileSync(profile));
  const run = await box.vessel(["steam", "enable", "440", "620"]);

  expect([run.status, run.stderr]).toEqual([1, expect.stringContaining("Cannot apply mods")]);
  expect(launchOptions(box, 440, CONFIG)).toBe("-novid");
  expect(launchOptions(box, 620, CONFIG)).toContain("vessel run");

  box.write(second, '[app.620]\nshare = "~/notes:ro"\n');
  expect((await findings(box)).find(({ status }) => status === "failure").detail).toMatch(/Portal 2.*read-only/);
});

test("doctor warns of a Flatpak without sub-sandboxes", async () => {
  await using box = sandbox();
  layOutFlatpakSteam(box);
  box.write("bin/flatpak", '#!/bin/sh\n[ "$*" = --version ] && echo Flatpak 1.10.8\n', 0o755);

  const finding = (await findings(box)).find(({ topic }) => topic === "Version");

  expect(finding).toMatchObject({ status: "warning", detail: expect.stringContaining("1.10.8") });
});

test("a running native Steam does not hold up Flatpak's", async () => {
  await using box = sandbox();
  layOutSteam(box, ORIGINAL);
  layOutFlatpakSteam(box);
  const client = box.write(`${STEAM}/ubuntu12_32/steam`, "#!/bin/sh\necho up; read line\n", 0o755);
  await box.start([client], { input: "open" }).printed("up");

  const run = await box.vessel(["steam", "enable", "440"]);

  expect([run.status, run.stderr]).toEqual([1, expect.stringContaining(": Steam is running")]);
  expect(box.read(configPath())).toBe(ORIGINAL);
  expect(launchOptions(box, 440, CONFIG)).toContain("vessel run");
});
