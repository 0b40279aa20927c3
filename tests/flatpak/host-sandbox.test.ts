// The player's commands on both sides of a real Flatpak sandbox.
import { expect } from "bun:test";
import * as fs from "node:fs";
import { launchOptions } from "../player/steam.ts";
import { testNeeding } from "../support/needs.ts";
import { APP, CONFIG, COPY, HOME_440, layOutBoth, layOutFlatpakSteam, ORIGINAL, ROOT } from "./host-steam.ts";
import { flatpak, flatpakSteam } from "./rig.ts";

const test = testNeeding(flatpak);

test("what was enabled on the host is seen, checked and undone in the sandbox", async () => {
  await using box = await flatpakSteam();
  layOutFlatpakSteam(box);
  await box.vessel(["steam", "enable", "440"]);
  box.write(`${HOME_440}/.config/tf/save`, "level 3");

  for (const words of [
    ["steam", "games", "--json"],
    ["home", "list", "--json"],
    ["home", "path", "440"],
  ])
    expect((await box.inSteam(["vessel", ...words])).stdout).toBe((await box.vessel(words)).stdout);
  const findings = JSON.parse((await box.inSteam(["vessel", "doctor", "--json"])).stdout);
  expect(findings.filter(({ status, steam }) => status === "failure" || (steam && status !== "ok"))).toEqual([]);

  expect((await box.inSteam(["vessel", "steam", "disable", "--all"])).stderr).toBe("");
  expect(box.read(CONFIG)).toBe(ORIGINAL);
  expect(box.read(`${APP}/.config/tf/save`)).toBe("level 3");
  await box.inSteam(["vessel", "uninstall"]);
  expect(box.exists(COPY)).toBe(false);

  await box.inSteam(["vessel", "steam", "enable", "440"]);
  expect(launchOptions(box, 440, CONFIG)).toStartWith(box.path(COPY));
  await box.vessel(["uninstall"]);
  expect([box.read(CONFIG), box.exists(COPY)]).toEqual([ORIGINAL, false]);
});

test("a running Steam from Flatpak is noticed on both sides, and does not hold up the native one", async () => {
  await using box = await flatpakSteam();
  layOutBoth(box);
  const script =
    "#!/bin/sh\ncd ~/.steam; echo $$ >steam.pid; mkfifo steam.pipe; exec 3<>steam.pipe; echo up; read line\n";
  box.write(`${ROOT}/ubuntu12_32/steam`, script, 0o755);
  await box.startInSteam([`${box.home}/.local/share/Steam/ubuntu12_32/steam`], { input: "open" }).printed("up");

  const outside = await box.vessel(["steam", "enable", "440"]);
  const inside = await box.inSteam(["vessel", "steam", "enable", "440"]);

  expect(outside.stderr).toContain("Flatpak's Steam is running (pid");
  expect(inside.stderr).toContain("Flatpak's Steam is running");
  expect(box.read(CONFIG)).toBe(ORIGINAL);
  expect(launchOptions(box, 440)).toContain("vessel run");
});

/** Runs the stored options in the sandbox, as its Steam does. */
function startGame(box, script, options) {
  const line = launchOptions(box, 440, CONFIG).replace("%command%", () => `sh -ec '${script}' game`);
  return box.startInSteam(["sh", "-c", line], { env: { SteamAppId: "440", STEAM_COMPAT_APP_ID: "440" }, ...options });
}

test("after the two commands on the host, a game plays in a private home, and uninstall brings its saves out", async () => {
  await using box = await flatpakSteam();
  layOutFlatpakSteam(box);
  box.write(`${APP}/.local/share/Team Fortress 2/slot`, "earlier\n");
  await box.vessel(["install"]);
  await box.run([`${box.home}/.local/bin/vessel`, "steam", "enable", "--all"]);

  const script = 'echo "$1" >~/.tfrc; echo later >>"$XDG_DATA_HOME/Team Fortress 2/slot"';
  expect(await startGame(box, script).result).toMatchObject({ status: 0 });
  expect([box.read(`${HOME_440}/.tfrc`), box.exists(`${APP}/.tfrc`)]).toEqual(["-novid\n", false]);
  const findings = JSON.parse((await box.vessel(["doctor", "--json"])).stdout);
  expect(findings.filter(({ status, steam }) => steam && status !== "ok")).toEqual([]);

  expect(await box.vessel(["uninstall"])).toMatchObject({ status: 0, stderr: "" });
  expect([box.read(`${APP}/.tfrc`), box.exists("home/.tfrc")]).toEqual(["-novid\n", false]);
  await box.vessel(["home", "remove", "--yes", "440"]);
  expect(box.exists(HOME_440)).toBe(false);
  expect(box.read(`${APP}/.local/share/Team Fortress 2/slot`)).toBe("earlier\nlater\n");
  expect(box.read(CONFIG)).toBe(ORIGINAL);
});

test("the host does not remove the home of a game that runs in the sandbox", async () => {
  await using box = await flatpakSteam();
  layOutFlatpakSteam(box);
  await box.vessel(["steam", "enable", "440"]);
  await startGame(box, "echo saved >~/save; echo up; read line", { input: "open" }).printed("up");

  expect((await box.vessel(["home", "remove", "--yes", "440"])).stderr).toContain("the game is running");
  expect(box.read(`${HOME_440}/save`)).toBe("saved\n");
});

for (const moved of ["home/.var", "home/.var/app", APP]) {
  test(`saves last although ${moved} is a link to another disk`, async () => {
    await using box = await flatpakSteam();
    layOutFlatpakSteam(box);
    fs.renameSync(box.path(moved), box.path("disk"));
    box.symlink(box.path("disk"), moved);
    await box.vessel(["steam", "enable", "440"]);

    expect(await startGame(box, "test -d ~/.steam/root/userdata; echo saved >~/.tfrc").result).toMatchObject({
      status: 0,
    });
    await box.vessel(["steam", "disable", "440"]);

    expect(box.read(`${APP}/.tfrc`)).toBe("saved\n");
  });
}
