// The man pages and completions, as `vessel install` writes them, in the programs that read them.
import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { VERSION } from "../../lib/cli/version.ts";
import { until } from "../support/child.ts";
import { program, testNeeding } from "../support/needs.ts";
import { PROJECT, sandbox } from "../support/sandbox.ts";

/** What is typed, and a word that has to be offered. */
const COMPLETIONS = [
  ["vessel doc", "doctor"],
  ["vessel steam en", "enable"],
  ["vessel steam enable --dry", "--dry-run"],
  ["vessel wrap --unshare-h", "--unshare-home"],
  ["vessel spawn --console=autop", "autopipe"],
];

async function installed() {
  const box = sandbox();
  expect((await box.vessel(["install", `--prefix=${box.path("prefix")}`])).status).toBe(0);
  return box;
}

testNeeding(program("man", "groff"))("man shows every page without a warning", async () => {
  await using box = await installed();
  const env = { MANPATH: box.path("prefix/share/man"), MANWIDTH: "200", LC_ALL: "C.UTF-8" };

  for (const page of box.list("prefix/share/man/man1")) {
    const { stdout, stderr } = await box.run(["man", "--warnings", page.replace(/\.1$/, "")], { env });
    expect([page, stderr]).toEqual([page, ""]);
    expect(stdout).toContain("SYNOPSIS");
  }
  expect((await box.run(["man", "vessel-spawn"], { env })).stdout).toContain("-D, --directory=");
});

test("bash completes commands, options and choices", async () => {
  await using box = await installed();
  const script = `. ${box.path("prefix/share/bash-completion/completions/vessel")}
    COMP_LINE=$1 COMP_POINT=\${#1}; _vessel; echo "\${COMPREPLY[@]}"`;

  for (const [line, word] of COMPLETIONS) expect((await box.sh(script, { args: [line] })).stdout).toBe(`${word}\n`);
  expect((await box.sh(script, { args: ["vessel wrap -- game --"] })).stdout).toBe("\n");
});

testNeeding(program("fish"))("fish completes them", async () => {
  await using box = await installed();
  const script = `source ${box.path("prefix/share/fish/vendor_completions.d/vessel.fish")}; complete -C $argv[1]`;

  for (const [line, word] of COMPLETIONS) {
    const { stdout, stderr } = await box.run(["fish", "--no-config", "-c", script, line]);
    expect([stdout.split(/[\t\n]/)[0].replace(/.*=/, ""), stderr]).toEqual([word, ""]);
  }
});

testNeeding(program("zsh", "script"))("zsh completes them, on a terminal", async () => {
  await using box = await installed();
  // Ctrl-T writes the line down and clears it.
  box.write(
    "home/.zshrc",
    `fpath+=(${box.path("prefix/share/zsh/site-functions")}); autoload compinit; compinit -u
    note() { print -r -- $BUFFER >>~/lines; BUFFER= }; zle -N note; bindkey ^T note; PS1=ready`,
  );
  const shell = box.start(["script", "-qc", "zsh -i", "/dev/null"], { input: "open", env: { TERM: "xterm" } });
  await shell.printed("ready");

  for (const [line] of COMPLETIONS) shell.stdin.write(`${line}\t\x14`);
  const lines = () => (box.exists("home/lines") ? box.read("home/lines").trim().split("\n") : []);
  await until(
    () => lines().length === COMPLETIONS.length,
    () => shell.stdout,
  );

  expect(lines().map((line) => line.trim().split(/[ =]/).at(-1))).toEqual(COMPLETIONS.map(([, word]) => word));
});

test("the packages have the program's version", () => {
  for (const name of ["package.json", "deno.json"]) {
    expect(JSON.parse(readFileSync(join(PROJECT, name), "utf8")).version).toBe(VERSION);
  }
});
