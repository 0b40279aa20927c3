// strace delivers the signal at a chosen system call, so the moments are the same whatever the machine's load.
import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import fc from "fast-check";
import { fileSystemOf } from "../../lib/sys/mount-table.ts";
import { removeTree } from "../../lib/sys/remove-tree.ts";
import { snapshot } from "../player/tree.ts";
import { until } from "../support/child.ts";
import * as needs from "../support/needs.ts";
import {
  cacheEntries,
  containers,
  gameBox,
  lockStatus,
  NO_GRAPHICS,
  outputOf,
  PRIVATE,
  PRIVATE_HOME,
  processesIn,
  tinyUsr,
} from "./support.ts";

const executableMemory = fileSystemOf("/dev/shm")?.noExec ? "it needs a /dev/shm that is not noexec" : undefined;
const test = needs.testNeeding(containers, needs.program("strace", "tar"), executableMemory);
const WRITING = "write,mkdirat,symlinkat,linkat,mknodat,renameat2,unlinkat,fcntl,syncfs,sendfile,wait4";
const STARTING =
  "execve,unshare,mount,move_mount,pivot_root,mkdirat,symlinkat,prctl,fork,clone,close_range,rt_sigprocmask";
/** On a disk, every round would wait for all that others have written to it. */
const IN_MEMORY = "/dev/shm";
const COMMAND = ["--", "cat", "/etc/name"];

function strace(box, options, words) {
  return box.run(["strace", "-qq", "-o", box.path("trace"), ...options, box.executable, ...words]);
}

/** Runs the command once, and picks calls from it: first a kind, so that the rare ones have their turn. */
async function pickMoments(box, words, calls, rounds) {
  await outputOf(strace(box, ["-e", calls], words));
  const made = Object.groupBy(
    box
      .read("trace")
      .match(/^\w+(?=\()/gm)
      .slice(1),
    (call) => call,
  );
  const kinds = Object.entries(made).map(([call, { length }]) =>
    fc.record({
      call: fc.constant(call),
      when: fc.integer({ min: 1, max: length }),
      signal: fc.constantFrom("KILL", "TERM"),
    }),
  );
  return fc.sample(fc.oneof(...kinds), { seed: 9, numRuns: rounds, unbiased: true });
}

/** Returns whether the signal ended it. Nothing that it had started may be left. */
async function interrupt(box, words, { call, when, signal }) {
  const { status } = await strace(box, ["-e", call, "-e", `inject=${call}:signal=${signal}:when=${when}`], words);
  await until(() => processesIn(box.cwd).length === 0, `the end of what ${call} number ${when} left`);
  expect([0, signal === "KILL" ? 137 : 143]).toContain(status);
  return status !== 0;
}

/** All but the entries, their links and the root's lock. */
function debris(box, root) {
  const entries = cacheEntries(box, root);
  const expected = [".lock", ...entries.slice(0, 1).flatMap((name) => [name, name.slice(0, -13)])];
  return box.list(root).filter((name) => !expected.includes(name));
}

test("wrap, killed at any moment of its start, leaves no process, mount or lock, and harms no save", async () => {
  await using box = gameBox();
  const ref = box.write(`${tinyUsr(box, "runtime")}/.ref`, "");
  box.symlink(box.mkdir("steam"), "home/.steam");
  const words = ["wrap", "--runtime=../runtime", NO_GRAPHICS, ...PRIVATE, ...COMMAND];
  const moments = await pickMoments(box, words, STARTING, 100);
  box.write(`${PRIVATE_HOME}/save`, "level");
  const home = snapshot(box.path(PRIVATE_HOME));

  let interrupted = 0;
  for (const moment of moments) {
    for (const name of box.list(PRIVATE_HOME)) if (name !== "save") removeTree(box.path(PRIVATE_HOME, name));
    if (await interrupt(box, words, moment)) interrupted++;

    expect(await outputOf(box.vessel(words))).toBe("tiny\n");
    expect(snapshot(box.path(PRIVATE_HOME))).toEqual(home);
  }

  expect(interrupted).toBeGreaterThan(80);
  expect(await lockStatus(box, ref)).toBe(0);
  expect(readFileSync("/proc/self/mountinfo", "utf8")).not.toContain(box.root);
});

test("the filling of the cache, killed at any moment, leaves nothing that outlives the next start", async () => {
  await using box = gameBox(IN_MEMORY);
  const runtime = snapshot(tinyUsr(box, "runtime"));
  const words = ["wrap", "--runtime=../runtime", "--copy-runtime", "--variable-dir=../var", ...COMMAND];
  const moments = await pickMoments(box, words, WRITING, 100);

  let interrupted = 0;
  for (const moment of moments) {
    for (const path of ["var", "home/.cache"]) removeTree(box.path(path));
    if (await interrupt(box, words, moment)) interrupted++;

    expect(await outputOf(box.vessel(words))).toBe("tiny\n");
    expect([...debris(box, "home/.cache/vessel"), ...debris(box, "var/vessel")]).toEqual([]);
  }

  expect(interrupted).toBeGreaterThan(80);
  expect(snapshot(box.path("runtime"))).toEqual(runtime);
});

test("unpacking and collecting, killed at any moment, leave no part of a runtime", async () => {
  await using box = gameBox(IN_MEMORY);
  tinyUsr(box, "packed");
  await outputOf(box.run(["tar", "-czf", "../runtime.tar.gz", "-C", "../packed", "."]));
  const flags = ["--runtime-archive=../runtime.tar.gz", "--runtime-id=new", "--variable-dir=../var", NO_GRAPHICS];
  const words = ["wrap", ...flags, "--gc-legacy-runtimes", ...COMMAND];
  const startOver = () => {
    for (const path of ["var", "home/.cache"]) removeTree(box.path(path));
    for (const name of [".ref", "bin/sh", "lib/libc.so"]) box.write(`var/deploy-old/${name}`, "");
  };
  startOver();

  for (const moment of await pickMoments(box, words, "sendfile,wait4,syncfs,renameat2,unlinkat", 15)) {
    startOver();
    await interrupt(box, words, moment);

    expect(await outputOf(box.vessel(words))).toBe("tiny\n");
    expect(box.list("var")).toEqual([".ref", ".vessel-unpacking.lock", "deploy-new"]);
  }
});
