// Changes of a tree's owners that are cut short, and trees in the foreign range.
import { expect } from "bun:test";
import * as fs from "node:fs";
import { join } from "node:path";
import * as needs from "../support/needs.ts";
import { hostTest, ROOT } from "./host.ts";
import { fingerprint } from "./small-tree.ts";

const SHIFT = 1310720;
const FOREIGN = 2147352576;
const JOURNAL = ".#vessel-owners";
const QUIET = ["--resolv-conf=off", "--timezone=off"];
const TOOLS = { needs: [needs.program("strace", "setfacl", "setcap")] };
/** Between two of these the tree stays as it is, so a kill before any other call is like one before the next of them. */
const CHANGING_CALLS = ["fsync", "write", "setxattr", "fchownat", "fchmodat", "syncfs", "unlinkat"];

const chownTo = (shift) => [...QUIET, `--private-users=${shift}`, "--private-users-ownership=chown"];

/** Puts the tree in memory, with one of each thing that a change of owner can harm. */
async function furnish(host) {
  const memory = host.mkdir("memory");
  await host.administer(`mount -t tmpfs tmpfs ${memory}; cp -a ${host.tree} ${memory}/original; cd ${memory}/original
    rm usr/bin/probe usr/bin/env usr/bin/id usr/bin/sleep; cd etc
    touch setuid capable namespaced "$(printf 'odd\\n\\377')"; chown 12:34 setuid; chmod 6755 setuid odd*; ln setuid twin
    setcap cap_net_raw=ep capable; setcap -n 1000 cap_chown=p namespaced; chmod 4711 capable; ln capable ../var/capable
    setfacl -m u:77:r setuid; mkdir -m 2775 shared; setfacl -m g:5:rwx,d:u:88:rx shared ..`);
  host.tree = join(memory, "tree");
  await restore(host, "original");
}

function restore(host, name) {
  return host.administer(`cd ../memory; rm -rf tree; cp -a ${name} tree`);
}

function describe(host) {
  return host.administer(`cd ${host.tree}; find . -printf '%p %m %U:%G %n\\n' | sort
    getcap -rn . | sort; getfacl -n . etc/setuid etc/shared`);
}

/** Returns false if the run made fewer such calls. */
async function killBefore(host, call, count, shift) {
  const inject = ["-o", "/dev/null", "-e", `trace=${call}`, "-e", `inject=${call}:signal=KILL:when=${count}`];
  const { stdout } = await host.run(["strace", ...inject, ...host.command(chownTo(shift), "echo started")]);
  return stdout === "";
}

for (const outcome of ["finished", "undone"]) {
  hostTest(
    ROOT,
    `a change of owners that is killed before any of its calls can be ${outcome}`,
    async (host) => {
      await furnish(host);
      const goal = outcome === "finished" ? SHIFT : 0;
      await host.output(chownTo(goal), "true");
      const expected = await describe(host);
      expect(expected).toContain(`./etc/twin 6755 ${goal + 12}:${goal + 34} 2`);
      expect(expected).toContain(`cap_chown=p [rootid=${goal + 1000}]`);
      expect(expected).toContain("./var/capable cap_net_raw=ep\n");

      for (const call of CHANGING_CALLS) {
        let interruptions = 0;
        for (let count = 1; ; count++) {
          await restore(host, "original");
          const wasKilled = await killBefore(host, call, count, SHIFT);
          const isUnfinished = fs.existsSync(host.at(join(host.tree, JOURNAL)));
          await host.output(chownTo(goal), "true");
          expect(`${call} ${count}\n${await describe(host)}`).toBe(`${call} ${count}\n${expected}`);
          if (isUnfinished) interruptions++;
          else if (interruptions > 0 || !wasKilled) break;
        }
        expect(interruptions).toBeGreaterThan(0);
      }
    },
    TOOLS,
  );
}

hostTest(
  ROOT,
  "no container runs on a tree whose owners are half changed",
  async (host) => {
    await furnish(host);
    await host.output(QUIET, "true");
    const before = await describe(host);
    const look = "stat -c '%u %a' /etc/capable /var";
    await killBefore(host, "fchmodat", 1, SHIFT);
    await host.administer("cp -a ../memory/tree ../memory/half");

    expect(await host.refusal(["--read-only"])).toContain("interrupted");
    expect(await host.output(["-xU"], look)).toBe("0 4711\n0 755");
    expect(await host.output(["-U"], look)).toBe("0 4711\n0 755");
    for (const flags of [[], [`--private-users=${SHIFT}`, "--private-users-ownership=map"]]) {
      await restore(host, "half");
      expect((await host.inside([...QUIET, ...flags], "true")).stderr).toContain("Undoing");
      expect(await describe(host)).toBe(before);
    }
  },
  TOOLS,
);

hostTest(ROOT, "a journal that is not root's grants nothing", async (host) => {
  await host.output(chownTo(SHIFT), "touch -d @1 /etc/plain");
  await host.output(chownTo(SHIFT), `umask 77; echo '4755 - 0 1.000000000 "/etc/plain"' >/${JOURNAL}`);

  expect(await host.output(chownTo(0), "stat -c %a /etc/plain")).toBe("644");
});

hostTest(ROOT, "a tree in the foreign range is mapped, and keeps its owners", async (host) => {
  const foreign = [...QUIET, "-U", "--private-users-ownership=foreign"];
  expect(await host.refusal(foreign)).toContain("not in the foreign range");
  await host.output(chownTo(FOREIGN), "true");
  const before = fingerprint(host.tree);

  for (const flags of [foreign, [...QUIET, "-U"], [...foreign, "-x"], [...foreign, "--read-only"]]) {
    expect(await host.output(flags, `stat -c %u:%g / /etc/passwd; grep -c ${FOREIGN} /proc/self/uid_map || :`)).toBe(
      "0:0\n0:0\n0",
    );
    expect(fingerprint(host.tree)).toEqual(before);
  }
  await host.output(foreign, "touch /new; chown 1000 /new");
  expect(fs.statSync(join(host.tree, "new")).uid).toBe(FOREIGN + 1000);
  expect(await host.refusal(["-U", "--private-users-ownership=map"])).toContain("ownership=foreign");
});
