import assert from "node:assert/strict";
import process from "node:process";
import { ending, STARTERS, vessel, withEachStarter, withoutWarning } from "./support.js";

const { adverb, wrap } = vessel;
const ECHO = ["sh", "-c", "cat; echo oops >&2"];

Deno.test("streams that are asked for are plain and apart", () =>
  withEachStarter(async (start) => {
    const input = "a\nb\r\n\x03\x04\udcff";
    const environment = { ...process.env, PRESSURE_VESSEL_TERMINAL: "xterm", PRESSURE_VESSEL_SHELL: "instead" };
    const options = { input, environment, stderr: "capture" };

    assert.deepEqual(
      withoutWarning(await start(ECHO, { ...options, stdout: "capture" })),
      ending(0, { stdout: input, stderr: "oops\n" }),
    );
    assert.equal(await start(ECHO, options).text(), input);
    assert.equal(await start(["echo", "alone"]).text(), "alone\n");
    assert.equal(withoutWarning(await start(ECHO, { stdin: "null", stderr: "capture" })).stderr, "oops\n");
  }));

Deno.test("a console that is asked for is kept, and one that would drop the input is refused", async () => {
  assert.equal(await STARTERS.spawn(["echo", "a"], { console: "read-only", quiet: true }).text(), "a\r\n");
  assert.throws(() => STARTERS.spawn(["cat"], { console: "read-only", input: "a" }), { code: "USAGE" });
});

Deno.test("output comes as text, JSON, lines or bytes, whether or not stdout was named", async () => {
  for (const stdout of [undefined, "pipe", "capture"]) {
    const print = (text) => adverb(["printf", text], { stdout });

    assert.equal(await print("café\\377\\n").text(), "café\udcff\n");
    assert.deepEqual(await print('{"level": [3]}').json(), { level: [3] });
    assert.deepEqual(await print("a\\r\\n\\nb").lines(), ["a", "", "b"]);
    assert.deepEqual(await print("").lines(), []);
    assert.deepEqual(await print("\\0\\377").bytes(), Uint8Array.of(0, 255));
    await assert.rejects(print("level").json(), { code: "OUTPUT_NOT_JSON" });
  }
});

Deno.test("long output arrives whole, with characters that straddle chunks", async () => {
  const input = "ééé€\n".repeat(200_000);
  const lines = await adverb(["cat"], { input }).lines();

  assert.deepEqual([lines.length, new Set(lines)], [200_000, new Set(["ééé€"])]);
  assert.ok((await adverb(["cat"], { input }).text()) === input);
});

Deno.test("lines can be taken as they come, and leaving the loop closes the pipe", async () => {
  const child = wrap(["sh", "-c", 'echo first; read answer; exec yes "$answer"'], { stdin: "pipe", stderr: "null" });
  const seen = [];
  for await (const line of child.lines()) {
    if (seen.push(line) === 2) break;
    await child.stdin.getWriter().write(new TextEncoder().encode("second\n"));
  }

  assert.deepEqual([seen, (await child).success], [["first", "second"], false]);
});

Deno.test("reading the output of a failed command throws, unless that is turned off", async () => {
  const failing = ["sh", "-c", "echo 1; exit 3"];
  for (const method of ["text", "json", "lines", "bytes"]) {
    await assert.rejects(async () => await adverb(failing)[method](), { code: "COMMAND_UNSUCCESSFUL", status: 3 });
    await assert.rejects(async () => await adverb(["no-such-program"])[method](), { code: "COMMAND_FAILED" });
  }
  assert.equal(await adverb(failing, { throwOnFailure: false }).text(), "1\n");
});

Deno.test("output that has gone elsewhere is not taken for empty", async () => {
  const late = adverb(["true"]);
  await late;

  await assert.rejects(late.text(), { code: "USAGE" });
  await assert.rejects(adverb(["true"], { stdout: "null" }).text(), { code: "USAGE" });
});

Deno.test("the command gets no descriptor of the library's", () =>
  withEachStarter(async (start) => {
    const script = "ls /proc/$$/fd >&2; :";
    assert.equal(
      withoutWarning(await start(["sh", "-c", script], { stderr: "capture" })).stderr.replace(/^1\d\n/gm, ""),
      "0\n1\n2\n",
    );
  }));
