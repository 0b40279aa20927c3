// The README's commands, the pages' examples and the library's @example blocks are run as a reader would run them.
import { expect, test } from "bun:test";
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { hostTest, ROOT } from "../machine/host.ts";
import { layOutSteam } from "../player/steam.ts";
import { startDisplay, xServer } from "../support/display.ts";
import { BOOKWORM, BULLSEYE, program, tree } from "../support/needs.ts";
import { PROJECT } from "../support/sandbox.ts";

const NEEDS = [tree(BULLSEYE), tree(BOOKWORM), xServer, program("xdotool", "ip", "dbus-run-session")];
const read = (path) => readFileSync(join(PROJECT, path), "utf8");
const filesAt = (pattern) => [...new Bun.Glob(pattern).scanSync(PROJECT)].sort();
const PAGES = ["README.md", ...filesAt("docs/*.md")];

/** Plays the player who quits the game once its window is there. */
const QUITTER = `(until xdotool search --name Neverball >/dev/null; do sleep 0.2; done; vessel stop 70) &`;

function blocksOf(text, language) {
  return Array.from(text.matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, "gms")), (match) => match[1]);
}

/** Blocks that build and test the project are .ci/run's to run. */
const isForCheckout = (block) => block.startsWith("npm ");

/** As root, in a network of its own, with a display, a session bus, a Steam and the two trees. */
async function runAsReader(host, script) {
  layOutSteam(host);
  host.symlink(host.executable, "game/dist/vessel");
  host.symlink(PROJECT, "game/node_modules/vessel");
  const prepare = `chown -R 0:0 "$HOME" "$XDG_RUNTIME_DIR" .; mkdir -p "$TREE" "$TREE.upper" "$TREE.work"; ip link set lo up
    mount -t overlay -o "lowerdir=${host.bookworm},upperdir=$TREE.upper,workdir=$TREE.work" overlay "$TREE"
    ln -s "$TREE" debian; dbus-run-session bash -euc "$1"`;
  const display = await startDisplay(host);
  const env = { ...display, RUNTIME: host.path("bullseye"), TREE: host.path("debian"), BUN: process.execPath };
  const namespaces = ["unshare", "--mount", "--net"];
  const { status, stdout, stderr } = await host.run([...namespaces, "bash", "-euc", prepare, "bash", script], { env });

  expect(status, stdout + stderr).toBe(0);
}

for (const page of PAGES) {
  const script = blocksOf(read(page), "sh")
    .filter((block) => !isForCheckout(block))
    .join("");
  const whole = `${script.includes("neverball") ? QUITTER : ""}\nset -x\n${script}`;
  if (script)
    hostTest(ROOT, `the commands of ${page} work`, (host) => runAsReader(host, whole), {
      needs: NEEDS,
      isUntidy: true,
    });
}

hostTest(
  ROOT,
  "the examples in TypeScript have the right types, and run",
  async (host) => {
    const comments = filesAt("lib/library/*.ts").map((path) => read(path).replace(/^ *\* ?/gm, ""));
    const examples = [...PAGES.map(read), ...comments].flatMap((text) => blocksOf(text, "ts"));
    for (const [index, example] of examples.entries()) host.write(`game/example-${index}.mts`, example);
    const types = `--types node --typeRoots ${PROJECT}/node_modules/@types`;
    const check = `${Bun.which("node")} ${PROJECT}/node_modules/.bin/tsc --noEmit --strict --module nodenext ${types} *.mts`;

    expect(examples.length).toBeGreaterThan(5);
    await runAsReader(host, `${check}; for example in *.mts; do cat $example; "$BUN" $example; done`);
  },
  { needs: NEEDS, isUntidy: true },
);

test("CI runs the README's commands for a checkout", () => {
  const lines = blocksOf(read("README.md"), "sh").filter(isForCheckout).join("").trim().split("\n");

  expect(lines.length).toBeGreaterThan(1);
  for (const line of lines) expect(read(".ci/run")).toContain(line.replace(/ *#.*/, ""));
});

test("every link between the pages leads somewhere, and the README lists them all", () => {
  const anchorsOf = (path) =>
    (read(path).match(/^#+ .*/gm) ?? []).map((line) =>
      line
        .replace(/^#+ |[^\w -]/g, "")
        .replaceAll(" ", "-")
        .toLowerCase(),
    );
  const broken = PAGES.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]+))?\)/g)].flatMap(([link, file, anchor]) => {
      const target = file ? join(dirname(page), file) : page;
      return existsSync(join(PROJECT, target)) && (!anchor || anchorsOf(target).includes(anchor)) ? [] : [page + link];
    }),
  );

  expect(broken).toEqual([]);
  expect(filesAt("docs/*").filter((path) => !read("README.md").includes(`(${path}`))).toEqual([]);
});
