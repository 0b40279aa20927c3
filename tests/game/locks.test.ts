import { expect, test } from "bun:test";
import { statSync } from "node:fs";
import { until } from "../support/child.ts";
import * as needs from "../support/needs.ts";
import { sandbox } from "../support/sandbox.ts";
import { compiler, holdLock, lockStatus, outputOf, refusing } from "./support.ts";

const F_OFD_SETLK = 37;

test("readers share a lock, a writer has it alone, and it ends with the adverb", async () => {
  await using box = sandbox();
  const lock = box.write("lock", "");

  const reader = await holdLock(box, [`--lock-file=${lock}`]);
  expect([await lockStatus(box, lock, "--no-write"), await lockStatus(box, lock)]).toEqual([0, 75]);
  expect(box.read("/proc/locks")).toMatch(new RegExp(`OFDLCK +ADVISORY +READ .*:${statSync(lock).ino} 0 EOF`));
  await reader.release();

  const writer = await holdLock(box, ["--write", `--lock-file=${lock}`]);
  expect([await lockStatus(box, lock, "--no-write"), await lockStatus(box, lock)]).toEqual([75, 75]);
  await writer.release();
  expect(await lockStatus(box, lock)).toBe(0);
});

test("--create, --write and their opposites apply to the locks that follow them", async () => {
  await using box = sandbox();
  box.write("game/c", "");

  await holdLock(box, [
    "--create",
    "--lock-file=a",
    "--write",
    "--lock-file=b",
    "--no-write",
    "--lock-file=c",
    "--write",
  ]);

  const readable = await Promise.all(["a", "b", "c"].map((name) => lockStatus(box, name, "--no-write")));
  expect(readable).toEqual([0, 75, 0]);
  expect((await box.vessel(["adverb", "--create", "--no-create", "--lock-file=d", "--create", "true"])).status).toBe(
    69,
  );
  expect(box.list("game")).toEqual(["a", "b", "c"]);
});

test("--wait waits for the holder, and --no-wait undoes it", async () => {
  await using box = sandbox();
  const holder = await holdLock(box, ["--create", "--write", "--lock-file=lock"]);
  expect((await box.vessel(["adverb", "--wait", "--no-wait", "--lock-file=lock", "true"])).status).toBe(75);

  const waiter = box.start(["vessel", "adverb", "--verbose", "--wait", "--lock-file=lock", "echo", "mine"]);
  await until(() => waiter.stderr.includes("Waiting for the lock"));
  expect(waiter.stdout).toBe("");
  await holder.release();

  expect(await waiter.result).toMatchObject({ status: 0, stdout: "mine\n" });
});

test("a read-only file can be locked for reading, and the command does not inherit the lock", async () => {
  await using box = sandbox();
  box.write("game/lock", "", 0o444);

  expect(await outputOf(box.sh("vessel adverb --lock-file=lock -- sh -c 'ls /proc/$$/fd'"))).toBe("0\n1\n2\n");
});

test.each([0, 7])("--fd=%i keeps the caller's lock until the adverb ends", async (fd) => {
  await using box = sandbox();
  const adverb = `exec vessel adverb --fd=${fd} -- sh -c 'exec ${fd}<&-; echo held; exec sleep 600'`;
  const holder = box.start(["sh", "-c", `exec ${fd}<>lock; flock ${fd}; ${adverb}`]);
  await holder.printed("held");

  expect((await box.run(["flock", "-n", "lock", "true"])).status).toBe(1);
  holder.kill();
  await holder.exited;
  expect((await box.run(["flock", "-n", "lock", "true"])).status).toBe(0);
});

needs.testNeeding(compiler)("a kernel without open file description locks gets POSIX locks", async () => {
  await using box = sandbox();
  const lock = box.write("lock", "");

  await holdLock(box, ["--write", `--lock-file=${lock}`], await refusing(box, "fcntl", "EINVAL", [1, F_OFD_SETLK]));

  expect(box.read("/proc/locks")).toMatch(new RegExp(`POSIX +ADVISORY +WRITE .*:${statSync(lock).ino} `));
  expect(await lockStatus(box, lock)).toBe(75);
});
