// `ps`, `enter` and `stop` for a game behind wrappers and in further containers.
import { expect, test as plainTest } from "bun:test";
import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { withoutWrappers } from "../../lib/running/game-command.ts";
import { gameBox } from "../game/support.ts";
import { until } from "../support/child.ts";
import * as needs from "../support/needs.ts";
import { sandbox } from "../support/sandbox.ts";
import { addGame } from "./steam.ts";
import { installSteam, valve } from "./valve.ts";

const NEEDS = [needs.userNamespaces, needs.program("bwrap", "perl")];
const test = needs.testNeeding(...NEEDS);
const asRoot = needs.testNeeding(needs.root, ...NEEDS);

/** Notes each SIGTERM and takes a while to save. Its crash handler ends only when the game does. */
const GAME = String.raw`#!/usr/bin/perl
pipe(my $gone, my $alive);
if (!fork) { $SIG{TERM} = sub {}; close $alive; 1 until defined sysread $gone, my $byte, 1; exit }
sub note { open my $log, ">>", "log"; print $log "@_\n" }
$SIG{TERM} = sub { note "TERM"; $asked = 1 };
$| = 1; print "up\n";
select undef, undef, undef, 0.05 until $asked;
select undef, undef, undef, 0.05 for 1 .. 12;
select undef, undef, undef, 0.05 while -e "hold";
note "saved"; exit 42;
`;
const FORWARD = `child=$!; trap '/bin/kill $child' TERM; wait $child; wait $child`;
const BWRAP = ["bwrap", "--die-with-parent", "--new-session", "--dev-bind", "/", "/"];
const VALVE = [...BWRAP, "--", "pressure-vessel-adverb", "--exit-with-parent", "--terminate-timeout=0.1", "--"];
const SCRIPTS = {
  "the-game": GAME,
  forwarder: `#!/bin/sh\n"$@" & ${FORWARD}`,
  plain: `#!/bin/sh\n"$@"; exit $?`,
  "start-forwarding": `#!/bin/sh\n./the-game & ${FORWARD}`,
  "start-twice-removed": `#!/bin/bash\n./start-forwarding & ${FORWARD}`,
  "start-plain": "#!/bin/sh\n./the-game; exit $?",
  "start-replaced": "#!/bin/sh\nexec ./start-forwarding",
  "start-contained": `#!/bin/sh\n${BWRAP.join(" ")} ./the-game & trap 'kill $!' TERM; wait`,
};
const nameOf = (box) => basename(box.root);
const listing = async (box, options) => JSON.parse((await box.vessel(["ps", "--json"], options)).stdout);

async function start(box, words, options) {
  for (const [name, text] of Object.entries(SCRIPTS)) box.write(`game/${name}`, text, 0o755);
  box.alias("pressure-vessel-adverb");
  const child = box.start([box.executable, ...words], options);
  await child.printed("up");
  await until(async () => (await listing(box, options)).some(({ pid }) => pid === child.pid), "the game's row");
  return child;
}

const run = (box, words, options) => start(box, ["run", "--name", nameOf(box), "--", ...words], options);

for (const [chain, words, status] of [
  ["nothing", ["./the-game"], 42],
  ["bwrap and an adverb", [...VALVE, "./the-game"], 42],
  ["a PID namespace", [...BWRAP, "--unshare-pid", "./the-game"], 42],
  ["a launcher", [...VALVE, "vessel", "launcher", "--socket-directory=.", "--", "./the-game"], undefined],
  ["a second container of ours", ["./plain", "vessel", "unruntime", "--", "./the-game"], 42],
  ["timeout and unknown wrappers", ["timeout", "600", "./forwarder", "./plain", "./forwarder", "./the-game"], 42],
  ["start scripts that forward", [...VALVE, "./start-twice-removed"], 42],
  ["timeout and a script that replaces itself", ["timeout", "600", "./start-replaced"], 42],
  ["a start script without a trap", [...VALVE, "./start-plain"], 143],
  ["a script that starts a container", ["./start-contained"], 0],
  ["a script that starts it again", ["sh", "-c", '"$@"; while :; do sleep 600; done', "sh", "./the-game"], 143],
]) {
  test(`behind ${chain}, a game gets one SIGTERM and the time to save`, async () => {
    await using box = sandbox();
    const game = await run(box, words);

    expect(await box.vessel(["stop", "--timeout=60", nameOf(box)])).toMatchObject({ status: 0, stderr: "" });

    expect(box.read("game/log")).toBe("TERM\nsaved\n");
    if (status !== undefined) expect((await game.result).status).toBe(status);
  });
}

test("an interrupted stop leaves no process stopped", async () => {
  await using box = sandbox();
  box.write("game/hold", "");
  const game = await run(box, ["./plain", "./the-game"]);
  const stop = box.start([box.executable, "stop", "--timeout=60", nameOf(box)]);
  await until(() => box.exists("game/log"), "the signal");

  process.kill(stop.pid, "SIGINT");
  await stop.exited;

  const children = readFileSync(`/proc/${game.pid}/task/${game.pid}/children`, "utf8").trim().split(" ");
  for (const pid of children) expect(readFileSync(`/proc/${pid}/status`, "utf8")).not.toContain("(stopped)");
});

const FACTS = `readlink /proc/self/ns/mnt /proc/self/ns/user /proc/self/ns/pid; echo "$A"; pwd
  grep -E '^(Uid|CapPrm|CapEff|NoNewPrivs)' /proc/self/status`;
const PROBE = ["env", "-C", "/usr", "A=inner", "sh", "-c", `${FACTS}; echo up; exec sleep 600`];
const enter = (box, options) => box.vessel(["enter", nameOf(box), "sh", "-c", `${FACTS}; echo up`], options);

for (const [chain, words] of [
  ["bwrap and an adverb", ["./forwarder", ...VALVE]],
  ["two user namespaces and a PID namespace", [...BWRAP, "--dev", "/dev", "--unshare-pid", "--proc", "/proc"]],
  ["a second container of ours", ["vessel", "unruntime", "--"]],
]) {
  asRoot(`the player and root enter where the game is, behind ${chain}`, async () => {
    await using box = sandbox();
    const game = await run(box, [...words, ...PROBE]);

    for (const root of [false, true]) expect(await enter(box, { root })).toMatchObject({ stdout: game.stdout });
    await box.vessel(["stop", nameOf(box)]);
  });
}

asRoot("root has no capability in an inner container that its game lacks there", async () => {
  await using box = sandbox();
  const game = await run(box, [...BWRAP, "--cap-drop", "ALL", ...PROBE], { root: true });

  expect((await enter(box, { root: true })).stdout).toBe(game.stdout);
  await box.vessel(["stop", nameOf(box)], { root: true });
});

test("a game in two containers has one row, with its title and its own command", async () => {
  await using box = sandbox();
  const appId = String(4_100_000_000 + process.pid);
  addGame(box, appId, "A Nested Title");
  const words = ["run", "--", "./plain", "vessel", "unruntime", "--", "./the-game", "-x"];
  const { pid } = await start(box, words, { env: { SteamAppId: appId } });

  const rows = (await listing(box)).filter((row) => row.appId === appId);

  expect(rows).toMatchObject([{ pid, name: appId, title: "A Nested Title", command: words.slice(2) }]);
  expect((await box.vessel(["ps"])).stdout).toMatch(
    new RegExp(`^A Nested Title +game +${appId} .* ./the-game -x$`, "m"),
  );
  expect((await box.vessel(["stop", "A Nested Title"])).status).toBe(0);
});

test("a game without a title is listed and found by its program, and by its first word too", async () => {
  await using box = sandbox();
  const [wrapper, program] = [`${nameOf(box)}-wrapper`, `${nameOf(box)}-game`];
  box.write(`game/${wrapper}`, SCRIPTS.forwarder, 0o755);
  box.write(`game/${program}`, GAME, 0o755);
  const game = await start(box, ["unruntime", "--", `./${wrapper}`, `./${program}`]);

  expect((await listing(box)).find(({ pid }) => pid === game.pid)).toMatchObject({ name: program, title: null });
  expect((await box.vessel(["enter", wrapper, "true"])).status).toBe(0);
  expect((await box.vessel(["stop", program])).status).toBe(0);
});

needs.testNeeding(valve)("a game in Steam's whole command line is listed, entered and stopped", async () => {
  await using box = gameBox();
  const steam = await installSteam(box);
  const facts = "readlink /proc/self/ns/mnt; pwd; printenv container LD_LIBRARY_PATH; echo up";
  const script = `trap 'echo TERM >>log' TERM; ${facts}; sleep 600 & wait; sleep 1; echo saved >>log`;
  const program = box.write(`${steam.game}/play`, `#!/bin/sh\n${script}`, 0o755);
  const game = steam.start([program], { run: [] });
  await game.printed("up");
  const row = await until(async () => (await listing(box)).find(({ pid }) => pid === game.pid), "the game's row");

  expect(row).toMatchObject({ title: "Team Fortress 2", program: [program] });
  expect((await box.vessel(["enter", String(game.pid), "sh", "-c", facts])).stdout).toBe(game.stdout);
  expect(await box.vessel(["stop", "--timeout=60", String(game.pid)])).toMatchObject({ status: 0, stderr: "" });
  expect(box.read(`${steam.game}/log`)).toBe("TERM\nsaved\n");
});

plainTest("the game is found behind Steam's wrappers, Proton and a player's tools", () => {
  const steam =
    "/s/steam-launch-wrapper -- /s/reaper SteamLaunch AppId=1 -- /d/_v2-entry-point --verb=waitforexitandrun --";
  for (const wrappers of [
    `${steam} /p/proton waitforexitandrun`,
    `unknown -x ${steam} /d/scout-on-soldier-entry-point-v2 --`,
    "steam-runtime-launcher-interface-0 container-runtime /p/proton run",
    "gamescope -w 800 -- env A=1 nice -n 5 mangohud",
  ]) {
    expect(withoutWrappers(`${wrappers} /g/game.exe -- x`.split(" "))).toEqual(["/g/game.exe", "--", "x"]);
  }
});
