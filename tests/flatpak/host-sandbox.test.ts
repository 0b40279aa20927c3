// The player's commands on both sides of a real Flatpak sandbox.
import { expect } from "bun:test";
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
