// What a large appinfo.vdf adds to a launch.
import { utimesSync } from "node:fs";
import { appInfoBytes } from "../../tests/player/binary-vdf.ts";
import { type Contender, race } from "./measure.ts";
import { printHeading, printRace } from "./report.ts";
import type { Workspace } from "./workspace.ts";

const ROUNDS = 101;
const RECORDS = 50_000;
/** Brings the file to 50 MB. */
const PADDING = "x".repeat(860);
const APP_ID = String(RECORDS + 1);

/** The game comes last, and each other app adds a key to the table. */
function largeAppInfo(): Uint8Array {
  const others = Array.from({ length: RECORDS }, (_, index) => [index + 1, { extended: { [`key${index}`]: PADDING } }]);
  const savefiles = [{ root: "LinuxXdgDataHome", path: "bench", pattern: "*" }];
  const game = { common: { name: "Bench", type: "Game", oslist: "linux" }, ufs: { savefiles } };
  return appInfoBytes({ ...Object.fromEntries(others), [APP_ID]: game });
}

export function benchAppInfo(workspace: Workspace): void {
  const launchFrom = (steam: string): Contender =>
    workspace.player(["run", "--", "true"], workspace.newHome(), {
      SteamAppId: APP_ID,
      STEAM_COMPAT_CLIENT_INSTALL_PATH: workspace.playersDirectory(steam).toString(),
    });
  for (const steam of ["steam-large", "steam-bare"]) workspace.playersDirectory(`${steam}/steamapps`);
  const file = workspace.playersDirectory("steam-large/appcache").join("appinfo.vdf");
  file.writeSync(largeAppInfo());
  const [large, bare] = [launchFrom("steam-large"), launchFrom("steam-bare")];
  const prepare = (): void => utimesSync(file.toString(), new Date(), new Date());

  printHeading("`run` and Steam's `appinfo.vdf`", "50 MB", "No file", "Ratio", "Target");
  printRace("warm", race(large, bare, ROUNDS), 1.2);
  printRace("after Steam has rewritten the file", race({ ...large, prepare }, bare, ROUNDS));
}
