import assert from "node:assert/strict";
import { existsSync, writeFileSync } from "node:fs";
import process from "node:process";
import {
  ending,
  newMark,
  readUntil,
  STARTERS,
  scratchDirectory,
  sleepers,
  until,
  vessel,
  withEachStarter,
  withoutWarning,
} from "./support.js";

const { adverb, CommandError, plan, VesselError, wrap } = vessel;
const KILLED = { signal: "SIGKILL" };

/** Three sleepers that ignore SIGTERM: a child, an orphan in a session of its own, and the command. */
async function startStubborn(start, options) {
  const mark = newMark();
  const script = `trap '' TERM; sleep ${mark} & (setsid sleep ${mark} &); exec sleep ${mark}`;
  const child = start(["sh", "-c", script], { stdout: "capture", stderr: "capture", ...options });
  await until(() => sleepers(mark).length === 3);
  return { child, mark };
}

const SILENT = { stdout: "", stderr: "" };

Deno.test("SIGKILL leaves neither the command nor a descendant", () =>
  withEachStarter(async (start) => {
    const { child, mark } = await startStubborn(start);
    child.kill("SIGKILL");

    assert.deepEqual(withoutWarning(await child), ending(137, { ...KILLED, ...SILENT }));
    assert.deepEqual(sleepers(mark), []);
  }));

Deno.test("an abort sends SIGKILL after the grace period", () =>
  withEachStarter(async (start) => {
    const controller = new AbortController();
    const { child, mark } = await startStubborn(start, { signal: controller.signal, gracePeriod: 50 });
    controller.abort();

    assert.deepEqual(withoutWarning(await child), ending(137, { ...KILLED, ...SILENT, aborted: true }));
    assert.deepEqual(sleepers(mark), []);
  }));

Deno.test("an aborted command may save, and is no success even with the status 0", () =>
  withEachStarter(async (start) => {
    const [controller, mark] = [new AbortController(), newMark()];
    const script = `trap 'echo saved; sleep ${mark} & sleep 0.5; exit 0' TERM; sleep ${mark} & wait`;
    const child = start(["sh", "-c", script], { signal: controller.signal, gracePeriod: 30_000, stdout: "capture" });
    await until(() => sleepers(mark).length === 1);
    controller.abort();

    assert.deepEqual([await child, sleepers(mark)], [ending(0, { aborted: true, stdout: "saved\n" }), []]);
  }));

Deno.test("a timeout ends the command, at whatever stage it is", () =>
  withEachStarter(async (start) => {
    for (const timeout of [1, 20, 400]) {
      const mark = newMark();
      const result = await start(["sh", "-c", `sleep ${mark}; exit 0`], { timeout, stdout: "capture" });

      assert.match(result.signal, /^SIG(TERM|KILL)$/);
      assert.deepEqual([result.timedOut, result.aborted, result.success, sleepers(mark)], [true, false, false, []]);
    }
  }));

Deno.test("SIGKILL works before the command has started", () =>
  withEachStarter(async (start) => {
    for (const delay of [0, 10, 30]) {
      const mark = newMark();
      const child = start(["sleep", mark]);
      if (delay > 0) await new Promise((resolve) => setTimeout(resolve, delay));
      child.kill("SIGKILL");

      assert.deepEqual([await child, sleepers(mark)], [ending(137, KILLED), []]);
    }
  }));

Deno.test("a command within its time limit is a success, and leaves no timer", async () => {
  assert.deepEqual(await wrap(["true"], { timeout: 3_000_000 }), ending(0));
});

Deno.test("a timeout does not wait for a stray process that holds the output open", async () => {
  const done = `${scratchDirectory()}/done`;
  const stray = ["sh", "-c", '(until [ -e "$0" ]; do sleep 0.1; done) 2>/dev/null &', done];

  assert.equal((await adverb(stray, { timeout: 1000, stdout: "capture" })).timedOut, true);
  await assert.rejects(adverb(stray, { timeout: 1000 }).text(), { code: "TIMED_OUT" });
  writeFileSync(done, "");
});

Deno.test("any signal reaches the command, and not its supervisor", () =>
  withEachStarter(async (start) => {
    for (const signal of [10, 14, 34, 40]) {
      const script = `trap 'kill $!; exit 42' ${signal}; sleep 600 & echo ready; wait`;
      const child = start(["bash", "-c", script], { stdout: "pipe" });
      await readUntil(child.stdout, "ready");
      child.kill(signal);

      assert.deepEqual(await child, ending(42));
    }
  }));

Deno.test("SIGSTOP and SIGCONT reach the command", () =>
  withEachStarter(async (start) => {
    const { child, mark } = await startStubborn(start);
    child.kill("SIGSTOP");
    await until(() => sleepers(mark).join("") === "TTT");
    child.kill("SIGCONT");
    await until(() => sleepers(mark).join("") === "SSS");
    child.kill("SIGKILL");
    await child;
  }));

Deno.test("a command's own end is told as it was", () =>
  withEachStarter(async (start, name) => {
    for (const code of [1, 133, 137]) assert.deepEqual(await start(["sh", "-c", `exit ${code}`]), ending(code));
    // PID 1 cannot signal itself.
    const options = name === "spawn" ? { asPid2: true } : {};
    assert.deepEqual(await start(["bash", "-c", "kill -40 $$"], options), ending(168));
    if (name !== "spawn")
      assert.deepEqual(await start(["sh", "-c", "kill -USR2 $$"]), ending(140, { signal: "SIGUSR2" }));
  }));

Deno.test("a machine that kill() ends names the signal that did it", async () => {
  const mark = newMark();
  const child = STARTERS.spawn(["sleep", mark], { stderr: "capture" });
  await until(() => sleepers(mark).length === 1);
  child.kill();

  assert.deepEqual(await child, ending(137, { ...KILLED, stderr: "" }));
});

Deno.test("disposing of a child ends it, and of an ended one changes nothing", () =>
  withEachStarter(async (start) => {
    const { child, mark } = await startStubborn(start, { gracePeriod: 0 });
    await child[Symbol.asyncDispose]();
    assert.deepEqual([sleepers(mark), (await child).aborted], [[], true]);

    const brief = start(["true"]);
    await brief;
    await brief[Symbol.asyncDispose]();
    assert.deepEqual(await brief, ending(0));
  }));

Deno.test("throwOnFailure throws what is no success, with its result", async () => {
  const options = { throwOnFailure: true, stderr: "capture" };
  const error = await wrap(["sh", "-c", "echo oops >&2; exit 3"], options).catch((thrown) => thrown);

  assert.ok(error instanceof CommandError && error instanceof VesselError);
  assert.deepEqual(
    [error.code, error.status, error.result],
    ["COMMAND_UNSUCCESSFUL", 3, ending(3, { stderr: "oops\n" })],
  );
  assert.equal((await wrap(["true"], options)).success, true);
  await assert.rejects(async () => await wrap(["sleep", "600"], { ...options, timeout: 1 }), { code: "TIMED_OUT" });
  const controller = new AbortController();
  const aborted = wrap(["sleep", "600"], { ...options, signal: controller.signal });
  controller.abort("enough");
  await assert.rejects(async () => await aborted, { code: "ABORTED", cause: "enough" });
});

Deno.test("a program that never becomes Vessel is a failed start, whatever its status", async () => {
  const script = `${scratchDirectory()}/broken`;
  writeFileSync(script, "#!/bin/sh\necho no runtime >&2; kill -SEGV $$\n", { mode: 0o755 });
  for (const executable of ["/bin/true", "/bin/false", "/etc/passwd", "/", "no-such-vessel", script]) {
    const child = wrap(["true"], { executable, stdout: "pipe", stderr: "capture", stdin: "pipe" });
    await assert.rejects(async () => await child, { code: "START_FAILED" });
    assert.equal(await new Response(child.stdout).text(), "");
    await assert.rejects(wrap(["true"], { executable, stderr: "null" }).text(), { code: "START_FAILED" });
    await assert.rejects(plan("wrap", ["true"], { executable, stderr: "null" }), { code: "START_FAILED" });
  }
  await assert.rejects(async () => await wrap(["true"], { executable: script, stderr: "capture" }), /no runtime/);
});

Deno.test("an executable from before the handshake still does the work", async () => {
  const cwd = scratchDirectory();
  // Without the words that ask for notes, today's executable behaves as that one did.
  writeFileSync(`${cwd}/earlier`, `#!/bin/sh\nexec ${process.env.EXECUTABLE} "$1" "$2"\n`, { mode: 0o755 });

  assert.deepEqual(await adverb(["sh", "-c", "touch ran; exit 1"], { executable: "./earlier", cwd }), ending(1));
  assert.ok(existsSync(`${cwd}/ran`));
});
