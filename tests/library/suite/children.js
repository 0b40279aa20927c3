import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { closeSync, openSync, readFileSync, writeFileSync } from "node:fs";
import process from "node:process";
import { ending, readUntil, scratchDirectory, vessel } from "./support.js";

const { adverb, wrap, VesselError } = vessel;
const WAITING = ["sh", "-c", "echo ready; exec sleep 600"];

async function started(command, options) {
  const child = wrap(command, { ...options, stdout: "pipe" });
  await readUntil(child.stdout, "ready");
  await child.stdout.cancel();
  return { child };
}

Deno.test("awaiting a child gives its status, which is no error", async () => {
  assert.deepEqual(await wrap(["sh", "-c", "exit 7"]), ending(7));
});

Deno.test("a command's status is not mistaken for a failed set-up or for a signal", async () => {
  for (const code of [1, 127, 143]) assert.deepEqual(await adverb(["sh", "-c", `exit ${code}`]), ending(code));
});

Deno.test("streams are captured apart, and input is fed", async () => {
  const options = { input: "level 3", stdout: "capture", stderr: "capture" };
  const { stdout, stderr } = await wrap(["sh", "-c", "cat; echo oops >&2"], options);

  assert.deepEqual([stdout, stderr], ["level 3", "oops\n"]);
});

Deno.test("a megabyte passes through piped streams unchanged", async () => {
  const bytes = Uint8Array.from({ length: 1 << 20 }, (_, index) => (index * 7919) % 251);
  const child = wrap(["cat"], { stdin: "pipe", stdout: "pipe" });
  const [echoed] = await Promise.all([
    new Response(child.stdout).arrayBuffer(),
    new Blob([bytes]).stream().pipeTo(child.stdin),
  ]);

  assert.equal(Buffer.compare(new Uint8Array(echoed), bytes), 0);
  assert.equal((await child).code, 0);
});

Deno.test("kill() ends the command, and the result names the signal", async () => {
  const { child } = await started(WAITING);

  assert.equal(readFileSync(`/proc/${child.pid}/comm`, "utf8"), "vessel\n");
  child.kill("SIGINT");
  assert.deepEqual(await child, ending(130, { signal: "SIGINT" }));
  child.kill();
});

Deno.test("an abort ends the command gently", async () => {
  const controller = new AbortController();
  const script = "trap 'exit 42' TERM; echo ready; while :; do sleep 0.05; done";
  const { child } = await started(["sh", "-c", script], { signal: controller.signal });

  controller.abort();
  assert.deepEqual(await child, ending(42, { aborted: true }));
});

Deno.test("nothing starts under a signal that has aborted already", () => {
  assert.throws(() => wrap(["true"], { signal: AbortSignal.abort(new Error("too late")) }), /too late/);
});

Deno.test("a failed set-up throws a VesselError with a code", async () => {
  const failures = [
    [wrap(["true"], { runtime: "/no/such/runtime" }), "RUNTIME_MISSING", /\/no\/such\/runtime/],
    [wrap(["no-such-program"]), "COMMAND_FAILED", /no-such-program/],
    [wrap(["true"], { cwd: "/no/such/directory" }), "DIRECTORY_FAILED", /\/no\/such\/directory/],
    [adverb(["true"], { terminateTimeout: "soon" }), "USAGE", /"soon" for --terminate-timeout/],
    [adverb(["true"], { executable: "/no/such/vessel" }), "START_FAILED", /\/no\/such\/vessel/],
  ];
  for (const [child, code, message] of failures) {
    await assert.rejects(Promise.resolve(child), { name: "VesselError", code, message });
    assert.ok((await child.catch((error) => error)) instanceof VesselError);
  }
});

Deno.test("a mistyped option is refused with a suggestion", () => {
  assert.throws(() => wrap(["true"], { runtmie: "/" }), { code: "USAGE", remedy: "Did you mean runtime?" });
  assert.throws(() => wrap(["true"], { shareHome: "no" }), /shareHome: it must be true or false/);
  assert.throws(() => wrap(["a\0b"]), { code: "NUL_BYTE" });
});

Deno.test("arguments and variables are bytes, and are meant for the command alone", async () => {
  const environment = { PATH: process.env.PATH, WORD: "caf\udce9", NODE_OPTIONS: "--no-such-option" };
  const command = ["sh", "-c", 'printf "%s|" "$1" "$WORD" "$NODE_OPTIONS"', "sh", "--\udcff"];
  const { stdout } = await adverb(command, { environment, stdout: "capture" });

  assert.equal(stdout, "--\udcff|caf\udce9|--no-such-option|");
});

Deno.test("the command starts in cwd, and gets the descriptors that are passed", async () => {
  const cwd = scratchDirectory();
  writeFileSync(`${cwd}/note`, "passed");
  const fd = openSync(`${cwd}/note`);
  const { stdout } = await adverb(["bash", "-c", `pwd; cat <&${fd}`], { cwd, passFd: fd, stdout: "capture" });
  closeSync(fd);

  assert.equal(stdout, `${cwd}\npassed`);
});

Deno.test("the host's timers and signals are its own while 50 containers run at once", async () => {
  const listeners = () => ["SIGINT", "SIGTERM", "SIGCHLD"].map((name) => process.listenerCount(name));
  const before = listeners();
  const script = 'echo ready; read line; exit "$line"';
  const children = Array.from({ length: 50 }, () => wrap(["sh", "-c", script], { stdin: "pipe", stdout: "pipe" }));
  await Promise.all(children.map((child) => readUntil(child.stdout, "ready")));

  // None can end before this timer has fired.
  await new Promise((resolve) => setTimeout(resolve, 10));
  assert.deepEqual(listeners(), before);
  for (const [index, child] of children.entries()) {
    await Promise.all([new Blob([`${index}\n`]).stream().pipeTo(child.stdin), child.stdout.cancel()]);
  }

  const codes = (await Promise.all(children)).map(({ code }) => code);
  assert.deepEqual(codes, [...children.keys()]);
});
