// A cache that is busy, damaged, read-only or full costs time, never a launch.
import { expect } from "bun:test";
import * as fs from "node:fs";
import * as needs from "../support/needs.ts";
import {
  afterMounting,
  cacheEntries,
  containers,
  gameBox,
  outputOf,
  PRIVATE,
  RUNTIME,
  startIdle,
  tinyUsr,
  wrap,
} from "./support.ts";

const test = needs.testNeeding(containers);
const CACHE = "home/.cache/vessel";
/** It needs the overrides, the loader's cache and the runtime. */
const CHECK = "test -e /overrides/lib/x86_64-linux-gnu/libc.so.6; /sbin/ldconfig -p | grep -q /overrides/; echo ran";

async function launch(box, options) {
  expect(await outputOf(wrap(box, [RUNTIME], CHECK, options))).toBe("ran\n");
}

/** Words that leave a command none of the places that a cache falls back on, but for what `script` mounts. */
function withoutSpareRoom(box, script = ":") {
  const full = [box.mkdir("tmp"), box.runtimeDirectory, "/dev/shm"].map(
    (path) => `mount -t tmpfs -o ro,mode=700 none ${path}`,
  );
  const ownOnly = `mount --rbind ${box.root} ${box.root}; mount --rbind /var/tmp /var/tmp; mount -o remount,bind,ro /var/tmp`;
  return [...afterMounting([ownOnly, ...full, script].join("\n")), "env", `TMPDIR=${box.path("tmp")}`];
}

test("50 cold launches at once all run, from one copy of the runtime and one capture of the drivers", async () => {
  await using box = gameBox();
  tinyUsr(box, "runtime");
  const flags = ["--runtime=../runtime", "--copy-runtime", "--variable-dir=../var", ...PRIVATE];
  const script = "stat -c %i /overrides; cat /etc/name";

  const outputs = await Promise.all(Array.from({ length: 50 }, () => outputOf(wrap(box, flags, script))));

  expect([...new Set(outputs)]).toEqual([expect.stringMatching(/^\d+\ntiny\n$/)]);
  expect([cacheEntries(box).length, cacheEntries(box, "var/vessel").length]).toEqual([1, 1]);
});

test("a warm launch changes nothing in the cache, and works where that is read-only", async () => {
  await using box = gameBox();
  await launch(box);
  const [entries, changed] = [box.list(CACHE), fs.statSync(box.path(CACHE)).ctimeMs];

  await launch(box);
  await launch(box, { before: withoutSpareRoom(box, `mount --bind -o ro ${box.home} ${box.home}`) });

  expect([box.list(CACHE), fs.statSync(box.path(CACHE)).ctimeMs]).toEqual([entries, changed]);
  expect(fs.statSync(box.path(CACHE)).mode & 0o777).toBe(0o700);
});

const DAMAGE = {
  "its record is empty": (entry) => fs.truncateSync(`${entry}/record.json`),
  "a byte of its record is changed": (entry) =>
    fs.writeFileSync(
      `${entry}/record.json`,
      fs.readFileSync(`${entry}/record.json`, "utf8").replace("overlay", "ovarlay"),
    ),
  "its record is a directory": (entry) => [fs.rmSync(`${entry}/record.json`), fs.mkdirSync(`${entry}/record.json`)],
  "a link in it is gone": (entry) => fs.rmSync(`${entry}/root/overrides/lib/x86_64-linux-gnu/libc.so.6`),
  "a file in it is cut short": (entry) => fs.truncateSync(`${entry}/root/etc/ld.so.cache`, 10),
  "it may not be entered": (entry) => fs.chmodSync(entry, 0),
  "it is gone": (entry) => fs.rmSync(entry, { recursive: true }),
  "a file has taken its link's place": (entry) => [
    fs.rmSync(entry.slice(0, -13)),
    fs.writeFileSync(entry.slice(0, -13), ""),
  ],
};

for (const [damage, inflict] of Object.entries(DAMAGE)) {
  test(`an entry is made anew, and the old one collected, when ${damage}`, async () => {
    await using box = gameBox();
    await launch(box);
    const [entry] = cacheEntries(box);
    inflict(box.path(CACHE, entry));

    await launch(box);

    expect(cacheEntries(box)).toEqual([expect.not.stringContaining(entry)]);
  });
}

const UNUSABLE = {
  full: (path) => afterMounting(`mount -t tmpfs -o size=8k,mode=700 none ${path}`),
  "out of inodes": (path) => afterMounting(`mount -t tmpfs -o nr_inodes=20,mode=700 none ${path}`),
  "read-only": (path) => afterMounting(`mount -t tmpfs -o ro,mode=700 none ${path}`),
  "a file": (path) => ["sh", "-c", `: >${path}/vessel; exec "$@"`, "sh"],
  "writable by others": (path) => ["sh", "-c", `mkdir -m 777 ${path}/vessel; exec "$@"`, "sh"],
};

for (const [state, making] of Object.entries(UNUSABLE)) {
  test(`a cache that is ${state} gives way to one in the runtime directory`, async () => {
    await using box = gameBox();

    await launch(box, { before: making(box.mkdir("home/.cache")) });

    expect(cacheEntries(box, "run/vessel-cache")).toHaveLength(1);
  });
}

test("without a home or a runtime directory, the cache has a name in TMPDIR that nobody can foresee", async () => {
  await using box = gameBox();
  const planted = box.symlink(box.mkdir("elsewhere", 0o700), "tmp/vessel-cache-0000");
  const env = { HOME: "/nonexistent", XDG_RUNTIME_DIR: undefined, TMPDIR: box.path("tmp") };

  await launch(box, { env });
  await launch(box, { env });

  expect(box.list(planted)).toEqual([]);
  expect(box.list("tmp")).toEqual(["vessel-cache-0000", expect.stringMatching(/^vessel-cache-[0-9a-f]{16}$/)]);
});

test("with no room anywhere, a runtime is refused with the cause, and the host's system still runs", async () => {
  await using box = gameBox();
  const before = withoutSpareRoom(box, `mount -t tmpfs -o size=8k,mode=700 none ${box.home}`);

  const refused = await wrap(box, [RUNTIME], "echo ran", { before });

  expect(refused).toMatchObject({ status: 1, stderr: expect.stringMatching(/no space is left.*\n.*XDG_CACHE_HOME/) });
  expect(await outputOf(wrap(box, [], "echo ran", { before }))).toBe("ran\n");
});

test("an entry that is long unused is collected, but not under a game, and nothing else in the cache is", async () => {
  await using box = gameBox();
  const runtimeFlag = (name) => `--runtime=${tinyUsr(box, name)}`;
  await outputOf(wrap(box, [runtimeFlag("unused")], ":"));
  const [unused] = cacheEntries(box);
  await startIdle(box, ["vessel", "wrap", runtimeFlag("running")]);
  box.write("saves/slot", "level");
  box.write(`${CACHE}/notes/todo`, "");
  box.symlink(box.path("saves"), `${CACHE}/${unused}/saves`);
  box.symlink(box.path("saves"), `${CACHE}/layer-00000000-000000000000`);
  const before = cacheEntries(box).filter((name) => name !== unused);
  for (const name of cacheEntries(box).filter((each) => box.exists(`${CACHE}/${each}/record.json`))) {
    fs.utimesSync(box.path(CACHE, name, "record.json"), 0, 0);
  }

  await launch(box);

  expect(cacheEntries(box)).toEqual(expect.arrayContaining(before));
  expect([box.exists(`${CACHE}/${unused}`), box.exists(`${CACHE}/notes/todo`), box.list("saves")]).toEqual([
    false,
    true,
    ["slot"],
  ]);
});

test("an entry is made anew when a file changes and keeps its inode, size and time of modification", async () => {
  await using box = gameBox();
  const flags = [`--runtime=${tinyUsr(box, "runtime")}`];
  const rewrite = (text) => fs.utimesSync(box.write("runtime/etc/ld.so.conf", text), 1000, 1000);
  const lastDirectory = async () => (await outputOf(wrap(box, flags, "cat /etc/ld.so.conf"))).match(/\/opt\/\w+/)[0];
  box.write("runtime/etc/ld.so.cache", fs.readFileSync("/etc/ld.so.cache"));
  rewrite("/opt/old\n");
  expect(await lastDirectory()).toBe("/opt/old");

  rewrite("/opt/new\n");

  expect(await lastDirectory()).toBe("/opt/new");
});
