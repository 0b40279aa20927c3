// Other tests run containers under the same user at the same time, so each here has a name of its own.
import { expect, test as plainTest } from "bun:test";
import { existsSync } from "node:fs";
import { basename } from "node:path";
import fc from "fast-check";
import { publishRecord } from "../../lib/running/record.ts";
import { parseRecord } from "../../lib/running/stored.ts";
import { decode } from "../../lib/sys/bytes.ts";
import { closing, readToEnd } from "../../lib/sys/descriptors.ts";
import { until } from "../support/child.ts";
import * as needs from "../support/needs.ts";
import { PLAYER } from "../support/player.ts";
import { sandbox } from "../support/sandbox.ts";
import { addGame } from "./steam.ts";

const test = needs.testNeeding(needs.userNamespaces);
const asRoot = needs.testNeeding(needs.root, needs.userNamespaces);
const withMachine = needs.testNeeding(needs.root, needs.tree(needs.BOOKWORM));
const WAIT = "echo up; exec sleep 600";
const STATUS = "grep -E '^(Uid|Groups|Cap|NoNewPrivs|Seccomp:)' /proc/self/status";

const nameOf = (box) => basename(box.root);

async function listed(box, pid, options) {
  return JSON.parse((await box.vessel(["ps", "--json"], options)).stdout).find((each) => each.pid === pid);
}

async function start(box, words, options) {
  const child = box.start([box.executable, ...words], options);
  await child.printed("up");
  await until(() => listed(box, child.pid, { root: options?.root }), "the container to be listed");
  return child;
}

const startGame = (box, script = WAIT, ...options) =>
  start(box, ["run", "--name", nameOf(box), ...options, "sh", "-c", script]);
const enter = (box, script, options) => box.vessel(["enter", nameOf(box), "--", "sh", "-c", script], options);

test("a game is listed while it runs, and not after it was killed", async () => {
  await using box = sandbox();
  const game = await startGame(box, WAIT, "--env=TOKEN=secret");

  expect(await listed(box, game.pid)).toMatchObject({
    name: nameOf(box),
    kind: "game",
    uid: PLAYER.uid,
    command: ["sh", "-c", WAIT],
  });
  expect((await box.vessel(["ps"])).stdout).toMatch(new RegExp(`^${nameOf(box)} +game +- +${game.pid} `, "m"));
  expect((await box.vessel(["ps", "--json"])).stdout).not.toContain("secret");
  game.killGroup();
  await game.exited;

  expect(await listed(box, game.pid)).toBeUndefined();
  expect(await enter(box, "true")).toMatchObject({
    status: 125,
    stderr: expect.stringContaining("no running container"),
  });
});

test("enter has the game's home, variables, directory, network and restrictions", async () => {
  await using box = sandbox();
  const facts = `cat ~/save; echo "$A $OUTSIDE"; pwd; readlink /proc/self/ns/net; ${STATUS}; ls /proc/self/fd`;
  const game = await startGame(box, `echo saved >~/save; ${facts}; ${WAIT}`, "--offline", "--env=A=inside");

  const run = await enter(box, `${facts}; echo up; exit 9`, { cwd: "/", env: { OUTSIDE: "leaked" } });

  expect(run).toMatchObject({ status: 9, stdout: game.stdout, stderr: "" });
  expect(run.stdout).toStartWith("saved\ninside \n");
  expect((await box.vessel(["enter", nameOf(box)], { input: "cat ~/save" })).stdout).toBe("saved\n");
});

test("a plain wrap is entered by app id or title, inside its PID namespace", async () => {
  await using box = sandbox();
  const appId = String(4_000_000_000 + process.pid);
  addGame(box, appId, "A Rare Title");
  const script = `readlink /proc/self/ns/pid; ${WAIT}`;
  const game = await start(box, ["wrap", "--unshare-pid", `--steam-app-id=${appId}`, "--", "sh", "-c", script]);

  for (const wanted of [appId, "rare title"]) {
    expect(`${(await box.vessel(["enter", wanted, "readlink", "/proc/self/ns/pid"])).stdout}up\n`).toBe(game.stdout);
  }
  expect((await box.vessel(["stop", appId])).status).toBe(0);
  await game.result;
});

test("two games of one name are told apart by pid", async () => {
  await using box = sandbox();
  const games = [await startGame(box, WAIT, "--env=A=1"), await startGame(box, WAIT, "--env=A=2")];

  expect((await box.vessel(["stop", nameOf(box)])).stderr).toContain(
    `Give one of these pids instead: ${games[0].pid}, ${games[1].pid}`,
  );
  expect((await box.vessel(["enter", String(games[1].pid), "printenv", "A"])).stdout).toBe("2\n");
});

test("stop lets a game save, and ends the daemon that it left", async () => {
  await using box = sandbox();
  const game = await startGame(
    box,
    "setsid sleep 600 & echo $! >pid; trap 'echo saved >save; exit 42' TERM; echo up; wait",
  );

  expect(await box.vessel(["stop", nameOf(box)])).toMatchObject({ status: 0, stderr: "" });

  expect([(await game.result).status, box.read("game/save")]).toEqual([42, "saved\n"]);
  expect(existsSync(`/proc/${box.read("game/pid").trim()}`)).toBe(false);
});

test("stop kills a game that ignores it", async () => {
  await using box = sandbox();
  const game = await startGame(box, "trap '' TERM; sleep 600 & echo up; wait");

  expect((await box.vessel(["stop", "--timeout=0.1", nameOf(box)])).stderr).toContain("being killed");
  expect((await game.result).status).toBeOneOf([0, 137]);
});

test("a running game's home is not removed", async () => {
  await using box = sandbox();
  await startGame(box);

  expect((await box.vessel(["home", "remove", "--yes", nameOf(box)])).stderr).toContain("the game is running");
  expect(box.list("home/.var/app")).toHaveLength(1);
});

asRoot("root enters a player's game as that player, and can stop it", async () => {
  await using box = sandbox();
  const game = await startGame(box, `${STATUS}; ${WAIT}`);

  expect((await enter(box, `${STATUS}; echo up`, { root: true })).stdout).toBe(game.stdout);
  expect((await box.vessel(["stop", nameOf(box)], { root: true })).status).toBe(0);
  expect((await game.result).status).toBe(143);
});

needs.testNeeding(
  needs.root,
  needs.userNamespaces,
  needs.program("script"),
)("a player's game never gets root's terminal", async () => {
  await using box = sandbox();
  await startGame(box);
  const device = "stat -L -c %t:%T /dev/stdin";
  const line = `${device}; stty cols 77; vessel enter ${nameOf(box)} sh -c '${device}; stty size </dev/tty; exit 5'`;

  const run = await box.run(["script", "-qec", line, "/dev/null"], { root: true, input: "open" });

  const [outside, inside, size] = run.stdout.split("\r\n");
  expect([run.status, size]).toEqual([5, "0 77"]);
  expect(inside).toMatch(/^\w+:\w+$/);
  expect(inside).not.toBe(outside);
});

asRoot("a game that root started is entered with root's capabilities, as it has them itself", async () => {
  await using box = sandbox();
  const game = await start(box, ["run", "--name", nameOf(box), "sh", "-c", `${STATUS}; ${WAIT}`], { root: true });

  expect((await enter(box, `${STATUS}; echo up`, { root: true })).stdout).toBe(game.stdout);
});

withMachine("a machine is listed, entered under its own restrictions, and stopped", async () => {
  await using box = sandbox();
  const facts = `hostname; readlink /proc/self/ns/pid /proc/self/ns/net; ${STATUS}`;
  const words = ["spawn", "-qxD", needs.BOOKWORM, "-M", nameOf(box), "--pipe", "--private-network", "--as-pid2"];
  const machine = await start(box, [...words, "--drop-capability=CAP_CHOWN", "sh", "-c", `${facts}; ${WAIT}`], {
    root: true,
  });

  expect(await listed(box, machine.pid, { root: true })).toMatchObject({ kind: "machine", name: nameOf(box) });
  expect(await listed(box, machine.pid)).toBeUndefined();
  expect((await enter(box, `${facts}; echo up`, { root: true })).stdout).toBe(machine.stdout);
  expect(await box.vessel(["stop", nameOf(box)], { root: true })).toMatchObject({ status: 0, stderr: "" });
  await machine.result;
});

withMachine("root enters a machine with ids of its own as that machine's root", async () => {
  await using box = sandbox();
  const words = ["spawn", "-qxUD", needs.BOOKWORM, "-M", nameOf(box), "--pipe", "sh", "-c", `${STATUS}; ${WAIT}`];
  const machine = await start(box, words, { root: true });

  expect((await enter(box, `${STATUS}; echo up`, { root: true })).stdout).toBe(machine.stdout);
  await box.vessel(["stop", "--timeout=0", nameOf(box)], { root: true });
  await machine.result;
});

needs.testNeeding(needs.userNamespaces)("a machine without root is entered by its owner", async () => {
  await using box = sandbox();
  const words = [
    "spawn",
    "-qD",
    needs.MACHINE_TREE,
    "--read-only",
    "-M",
    nameOf(box),
    "--pipe",
    "sh",
    "-c",
    `${STATUS}; ${WAIT}`,
  ];
  const machine = await start(box, words);

  expect((await enter(box, `${STATUS}; echo up`)).stdout).toBe(machine.stdout);
  await box.vessel(["stop", "--timeout=0", nameOf(box)]);
  await machine.result;
});

const text = fc.uint8Array({ min: 1 }).map(decode);
const bits = fc.bigInt({ min: 0n, max: 2n ** 64n - 1n });
const published = (record) => closing(publishRecord(record), (fd) => decode(readToEnd(fd, 1 << 20)));
const RECORD = { kind: "game", name: "x", command: [], environment: new Map(), directory: "/", steps: [] };

plainTest("a record reads back as it was published, without the steps that do not restrict", () => {
  fc.assert(
    fc.property(text, bits, fc.uint8Array(), (name, capabilities, program) => {
      const steps = [
        { op: "drop-bounding", capabilities },
        { op: "seccomp", program: Buffer.from(program) },
      ];
      const record = { ...RECORD, name, command: [name], environment: new Map([[name, name]]), steps };
      expect(parseRecord(published({ ...record, steps: [{ op: "stage" }, ...steps] }))).toEqual(record);
    }),
    { seed: 5 },
  );
});

plainTest("a damaged record, or one with any other kind of step, is no record", () => {
  const stored = JSON.parse(published(RECORD));

  expect(parseRecord(JSON.stringify(stored))).toEqual(RECORD);
  for (const change of [
    { steps: [{ op: "remove" }] },
    { leader: -1 },
    { name: 7 },
    { format: 2 },
    { environment: [["A"]] },
  ]) {
    expect(parseRecord(JSON.stringify({ ...stored, ...change }))).toBeUndefined();
  }
  expect(parseRecord("[".repeat(100_000))).toBeUndefined();
});
