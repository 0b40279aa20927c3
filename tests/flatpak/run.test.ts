// vessel run inside Flatpak's Steam.
import { expect } from "bun:test";
import * as fs from "node:fs";
import { appInfoBytes } from "../player/binary-vdf.ts";
import { layOutSteam } from "../player/steam.ts";
import { installSteam, valve } from "../player/valve.ts";
import { RUNTIME_CODENAME, RUNTIME_VERSION, testNeeding } from "../support/needs.ts";
import { flatpak, flatpakSteam, PLATFORM_CODENAME } from "./rig.ts";

const test = testNeeding(flatpak, valve);
const PRIVATE = ".var/app/com.steampowered.App440";
const CLOUD = ".local/share/Studio/Game";

/** As Valve's does in Flatpak, it asks the portal for a sub-sandbox with its variables, and needs the real $HOME for that. */
const VALVE_IN_FLATPAK = `#!/bin/bash
test -d "$HOME/.var/app/$FLATPAK_ID" || exit 1
while [ "$1" != -- ]; do shift; done
mapfile -d '' variables < <(env -0 | sed -z 's/^/--env=/')
exec flatpak-spawn --share-pids "\${variables[@]}" -- "\${@:4}"
`;

/** Steam with a depot, and a game whose saves Steam Cloud syncs. */
async function steamInFlatpak() {
  const box = await flatpakSteam();
  const root = `${box.app}/.local/share/Steam`;
  const { depot } = await installSteam(box, { library: root });
  layOutSteam(box, undefined, root);
  for (const link of ["root", "steam"]) box.symlink(root, `${box.app}/.steam/${link}`);
  const savefiles = { 0: { root: "LinuxXdgDataHome", path: "Studio/Game", pattern: "*" } };
  const game = { common: { type: "Game", oslist: "linux" }, ufs: { savefiles } };
  box.write(`${root}/appcache/appinfo.vdf`, appInfoBytes({ 440: game }));
  box.write(`${depot}/pressure-vessel/bin/pressure-vessel-unruntime`, VALVE_IN_FLATPAK);
  box.entryPoint = [`${depot}/_v2-entry-point`, "--verb=waitforexitandrun", "--"];
  box.own = `${box.app}/${PRIVATE}`;
  return box;
}

function play(box, script, flags = [], before = []) {
  const words = ["vessel", "run", ...flags, "--", ...before, "sh", "-ec", script];
  return box.inSteam(words, { env: { SteamAppId: "440" } });
}

const WAYS = {
  "by itself": () => [[], []],
  offline: () => [["--offline"], []],
  "in Valve's container": (box) => [[], box.entryPoint],
  "offline in Valve's container": (box) => [["--offline"], box.entryPoint],
  "in our container in place of Valve's": (box) => [["--container=vessel"], box.entryPoint],
  "in a runtime": (box) => [[`--runtime=${box.entryPoint[0]}/../sniper_platform_3.0`], []],
};

for (const [way, wordsOf] of Object.entries(WAYS)) {
  test(`${way}, a game has a lasting home, its Cloud folder and the desktop's files`, async () => {
    await using box = await steamInFlatpak();
    box.write(`${box.app}/${CLOUD}/slot`, "synced\n");
    box.write(`${box.app}/.config/MangoHud/MangoHud.conf`, "fps\n");
    box.write(`${box.app}/.config/OtherGame/settings`, "");
    const script = `cd "$XDG_DATA_HOME"; cat Studio/Game/slot "$XDG_CONFIG_HOME/MangoHud/MangoHud.conf"
      test ! -e "$XDG_CONFIG_HOME/OtherGame"; test -d ~/.steam/root/userdata
      echo played >>Studio/Game/slot
      for top in ~ "$XDG_CONFIG_HOME" "$XDG_DATA_HOME" "$XDG_STATE_HOME"; do mkdir -p "$top"; echo x >>"$top/own"; done
      grep -c : /proc/net/dev; sed -n 's/^VERSION_CODENAME=//p' /usr/lib/os-release`;
    const [flags, before] = wordsOf(box);

    await play(box, script, flags, before);
    const { stdout, stderr, status } = await play(box, script, flags, before);

    const interfaces = way.includes("offline") ? 1 : fs.readFileSync("/proc/net/dev", "utf8").match(/:/g).length;
    const system = /our container|runtime/.test(way) ? RUNTIME_CODENAME : PLATFORM_CODENAME;
    expect([stdout, status], stderr).toEqual([`synced\nplayed\nfps\n${interfaces}\n${system}\n`, 0]);
    expect(box.read(`${box.app}/${CLOUD}/slot`)).toBe("synced\nplayed\nplayed\n");
    for (const top of [".", ".config", ".local/share", ".local/state"]) {
      expect(box.read(`${box.own}/${top}/own`)).toBe("x\nx\n");
      expect(box.exists(`${box.app}/${top}/own`)).toBe(false);
    }
  });
}

test("after install, PRESSURE_VESSEL_PREFIX has Valve's script start our container, with a home", async () => {
  await using box = await steamInFlatpak();
  await box.vessel(["install"]);
  const env = {
    PRESSURE_VESSEL_PREFIX: `${box.home}/.steam/vessel.d`,
    PRESSURE_VESSEL_SHARE_HOME: "0",
    STEAM_COMPAT_APP_ID: "440",
  };
  const script = 'grep ^VERSION_ID /usr/lib/os-release >"$XDG_DATA_HOME/save"; ls /run/parent/app/bin';

  const { stdout, stderr } = await box.inSteam([...box.entryPoint, "sh", "-c", script], { env });

  expect(stdout, stderr).toBe("steam-wrapper\n");
  expect(box.read(`${box.own}/.local/share/save`)).toBe(`VERSION_ID="${RUNTIME_VERSION}"\n`);
});

for (const flag of ["--no-offline", "--offline"]) {
  test(`with ${flag} the game reaches the client, gets SIGTERM, and its status comes back`, async () => {
    await using box = await steamInFlatpak();
    const game = `trap "echo saved; exit 7" TERM; cat /tmp/note /dev/shm/note /proc/$CLIENT/comm
      touch /tmp/ready; while :; do sleep 0.05; done`;
    const script = `echo tmp >/tmp/note; echo shm >/dev/shm/note
      CLIENT=$$ vessel run --name game ${flag} -- sh -c "$0" &
      until [ -e /tmp/ready ]; do kill -0 $! || exit; sleep 0.05; done; kill $!; wait $!; echo $?; ls /run`;
    const { stdout, stderr } = await box.inSteam(["bash", "-c", script, game]);
    expect(stdout, stderr).toStartWith("tmp\nshm\nbash\nsaved\n7\n");
    expect(stdout).not.toContain("pressure-vessel");
  });
}

test("a share takes in the private copy, and ends when it is no longer asked for", async () => {
  await using box = await steamInFlatpak();
  box.mkdir(`${box.app}/.config/tool/data`);
  await play(box, "cd; mkdir -p .config/tool/data; echo private >.config/tool/data/save");

  const shared = await play(box, "cd; cat .config/tool/data/save; touch .config/tool/data/new", [
    "--share=~/.config/tool/data",
  ]);
  const after = await play(box, "cd; ls -A .config/tool");

  expect(shared.stdout, shared.stderr).toBe("private\n");
  expect(box.list(`${box.app}/.config/tool/data`)).toEqual(["new", "save"]);
  expect(after).toMatchObject({ status: 0, stdout: "" });
});

test("the game's own copy of a desktop file wins", async () => {
  await using box = await steamInFlatpak();
  box.write(`${box.app}/.drirc`, "desktop\n");
  expect((await play(box, "cd; cat .drirc; rm .drirc; echo own >.drirc")).stdout).toBe("desktop\n");
  expect((await play(box, "cat ~/.drirc")).stdout).toBe("own\n");
  expect(box.read(`${box.app}/.drirc`)).toBe("desktop\n");
});

test("an export brings the saves out, and none of the links", async () => {
  await using box = await steamInFlatpak();
  box.write(`${box.app}/.config/tool/data/save`, "real\n");
  await play(box, "echo private >~/.config/tool/settings", ["--share=~/.config/tool/data"]);

  const { status, stderr } = await box.inSteam(["vessel", "home", "export", "440"]);

  expect(status, stderr).toBe(0);
  expect(box.read(`${box.app}/.config/tool/settings`)).toBe("private\n");
  expect(box.read(`${box.app}/.config/tool/data/save`)).toBe("real\n");
  expect(box.exists(`${box.app}/.vessel-links`)).toBe(false);
});

test("no link is made or removed behind a link of the game's", async () => {
  await using box = await steamInFlatpak();
  box.write(`${box.app}/${CLOUD}/slot`, "synced\n");
  await play(box, `cd "$XDG_DATA_HOME"; mv Studio ${box.app}/elsewhere; ln -s ${box.app}/elsewhere Studio`);

  expect((await play(box, 'cat "$XDG_DATA_HOME/Studio/Game/slot"')).stdout).toBe("synced\n");
  expect(box.read(`${box.app}/${CLOUD}/slot`)).toBe("synced\n");
});

test("mods, read-only shares, a home in memory and enter are refused by name", async () => {
  await using box = await steamInFlatpak();
  const mod = box.mkdir(`${box.app}/mod`);
  const refused = {
    "apply mods to a game": ["run", "--name=game", `--mod=${mod}`],
    "read-only": ["run", "--name=game", `--share=${mod}:ro`],
    "a temporary home": ["wrap", "--unshare-home", "--batch"],
    "enter a container": ["enter", "game"],
  };
  for (const [what, words] of Object.entries(refused)) {
    const { stdout, stderr, status } = await box.inSteam(["vessel", ...words, "--", "echo", "started"]);
    expect([stdout, status === 0]).toEqual(["", false]);
    expect(stderr).toContain(`${what} inside Flatpak`);
  }
});
