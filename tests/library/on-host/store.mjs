import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import process from "node:process";
import { pathToFileURL } from "node:url";
import { adverb, exportMachine, importMachine, listMachines, removeMachine, spawn } from "./vessel.mjs";

const own = { executable: process.env.EXECUTABLE };
const states = async () => (await listMachines(own)).map(({ name, state }) => `${name} ${state}`);
const tarball = await adverb(["tar", "--create", "--numeric-owner", "--owner=0", "--group=0", "."], {
  ...own,
  cwd: process.env.TREE,
}).bytes();

assert.deepEqual(await states(), []);
const first = await importMachine(tarball, { ...own, name: "first", sync: false });
assert.ok(first.name === "first" && first.path.endsWith("/machines/first"));
await assert.rejects(importMachine(tarball, { ...own, name: "first" }), { code: "ROOT_EXISTS" });

const running = spawn(["sh", "-c", "echo level 3 >/save; echo ready; exec sleep 600"], {
  ...own,
  machine: "first",
  stdout: "pipe",
});
await running.stdout.getReader().read();
assert.deepEqual(await states(), ["first running"]);
await assert.rejects(removeMachine("first", own), { code: "ROOT_BUSY" });
await running[Symbol.asyncDispose]();

// Through files, one of which has the name that the command line takes for a stream.
await exportMachine("first", "-", { ...own, compression: "gzip" });
assert.deepEqual([...readFileSync("-").subarray(0, 2)], [0x1f, 0x8b]);
await assert.rejects(exportMachine("first", "-", own), { code: "OUTPUT_EXISTS" });
await exportMachine("first", "-", { ...own, force: true });
await importMachine(pathToFileURL("-"), { ...own, name: "second", sync: false });

// Through streams.
const { readable, writable } = new TransformStream();
await Promise.all([exportMachine("second", writable, own), importMachine(readable, { ...own, name: "third" })]);
assert.equal(await spawn(["cat", "/save"], { ...own, machine: "third" }).text(), "level 3\n");

// A source that fails makes no machine, even after a whole archive.
const chunks = [tarball];
const failing = new ReadableStream({
  pull: (stream) => (chunks.length > 0 ? stream.enqueue(chunks.pop()) : stream.error(new Error("cut off"))),
});
await assert.rejects(importMachine(failing, { ...own, name: "cut" }), /cut off/);
await assert.rejects(importMachine(new ReadableStream(), { ...own, name: "late", timeout: 300 }), {
  code: "TIMED_OUT",
});
await assert.rejects(importMachine(new Uint8Array(5000).fill(1), { ...own, name: "bad" }), { code: /^ARCHIVE_/ });

// A destination learns of a failure, and its own is thrown.
let reason;
const told = new WritableStream({
  abort(error) {
    reason = error;
  },
});
await assert.rejects(exportMachine("absent", told, own), { code: "ROOT_MISSING" });
assert.equal(reason.code, "ROOT_MISSING");
const full = new WritableStream({ write: () => Promise.reject(new Error("disk full")) });
await assert.rejects(exportMachine("first", full, own), /disk full/);

for (const wrong of [importMachine(5), importMachine("a", { name: 5 }), removeMachine(), exportMachine("a")].map(
  (call) => call.catch((error) => error.code),
))
  assert.equal(await wrong, "USAGE");

assert.deepEqual(await states(), ["first stopped", "second stopped", "third stopped"]);
for (const name of ["first", "second", "third"]) await removeMachine(name, own);
assert.deepEqual(await states(), []);
console.log("done");
