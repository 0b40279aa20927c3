// Each limit that the documentation states, at its value and one beyond.
import { expect } from "bun:test";
import * as needs from "../support/needs.ts";
import { ANYONE, hostTest, ROOT_OWNER, SINGLE_ID } from "./host.ts";

const MEBIBYTE = 1 << 20;

hostTest(ANYONE, "an overlay may have 200 layers", async (host) => {
  for (let index = 0; index <= 200; index++) host.write(`layers-of-a-long-name/${index}/file${index}`, "");
  const layers = (count) => Array.from({ length: count }, (_, index) => host.path(`layers-of-a-long-name/${index}`));

  for (const option of ["--overlay", "--overlay-ro"]) {
    expect(await host.output([`${option}=${layers(200).join(":")}:/mnt`], "ls /mnt | wc -l")).toBe("200");
    expect(await host.refusal([`${option}=${layers(201).join(":")}:/mnt`])).toContain("at most 200 layers");
  }
});

hostTest([SINGLE_ID], "a settings file may have 4 MiB, and a line 1 MiB", async (host) => {
  const startWith = (text) => {
    host.write("trees/small.nspawn", text);
    return host.inside([], "echo $A");
  };
  const line = (length) => `[Exec]\n${"Environment=".padEnd(length - "A=set".length)}A=set\n`;
  const file = (size) => line(20).padEnd(size, `#${" ".repeat(1000)}\n`);

  expect(await startWith(line(MEBIBYTE))).toMatchObject({ stdout: "set\n", stderr: "" });
  expect((await startWith(line(MEBIBYTE + 1))).stderr).toContain("longer than 1 MiB");
  expect(await startWith(file(4 * MEBIBYTE))).toMatchObject({ stdout: "set\n", stderr: "" });
  expect((await startWith(file(4 * MEBIBYTE + 1))).stderr).toContain("4 MiB");
});

hostTest(
  SINGLE_ID,
  "in a snapshot of another's tree, files of up to 1 MiB and 20,000 entries are the user's",
  async (host) => {
    const files = { "etc/fits": "x".repeat(MEBIBYTE), "etc/exceeds": "x".repeat(MEBIBYTE + 1), "var/a/b/c/last": "" };
    const tree = host.makeTree("trees/foreign", files, ROOT_OWNER);
    const counted = Number(
      await host.administer(`cd ${tree}; find . -mindepth 1 -type d -o -path './etc/*' -o -path './var/*' | wc -l`),
    );
    const script = "for file in /etc/fits /etc/exceeds /var/a/b/c/last; do echo 2>&- >>$file && echo $file; done; :";
    const writable = () => host.output(["-xD", tree], script);
    await host.administer(`cd ${tree}/var/a; seq ${20_000 - counted} | xargs touch`);

    expect(await writable()).toBe("/etc/fits\n/var/a/b/c/last");
    await host.administer(`touch ${tree}/var/a/more`);
    expect(await writable()).toBe("/etc/fits");
  },
  { needs: [needs.root] },
);
