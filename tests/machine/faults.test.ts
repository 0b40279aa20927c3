// Signals at seeded moments of a whole run. Whenever one strikes, the next start works and tidies up.
import { expect } from "bun:test";
import { join } from "node:path";
import fc from "fast-check";
import { removeTree } from "../../lib/sys/remove-tree.ts";
import { until } from "../support/child.ts";
import { hostTest, ROOT, SINGLE_ID, SUBORDINATE_IDS } from "./host.ts";
import { fingerprint } from "./small-tree.ts";

const ROUNDS = new Map([
  [ROOT, 50],
  [SINGLE_ID, 30],
  [SUBORDINATE_IDS, 20],
]);
const QUIET = ["--resolv-conf=off", "--timezone=off"];

const fault = fc.record({
  share: fc.integer({ min: 0, max: 1000 }).map((number) => number / 1000),
  signal: fc.constantFrom("SIGKILL", "SIGKILL", "SIGTERM"),
  strikesGroup: fc.boolean(),
});

/** Runs `command` once whole, to learn how long it takes, and then once for each fault. */
async function strike(host, command, afterEach) {
  const launch = async () => {
    const child = host.start(["sh", "-c", 'echo; exec "$@"', "sh", ...command]);
    while (child.stdout === "" && child.isRunning) await Bun.sleep(1);
    return { child, since: performance.now() };
  };
  const whole = await launch();
  expect((await whole.child.result).status).toBe(0);
  const duration = performance.now() - whole.since;
  await afterEach();

  for (const { share, signal, strikesGroup } of fc.sample(fault, {
    seed: 5,
    numRuns: ROUNDS.get(host.caller),
    unbiased: true,
  })) {
    const { child } = await launch();
    await Bun.sleep(share * duration);
    if (strikesGroup) child.killGroup(signal);
    else child.kill(signal);
    expect((await child.result).stderr).not.toMatch(/Internal error|Cannot continue/);
    await until(() => host.processes().length === 0, "the container's processes to end");
    await afterEach();
  }
}

hostTest([...ROUNDS.keys()], "-x survives signals at any moment", async (host) => {
  const before = fingerprint(host.tree);
  const script = "mkdir -p /a/b; touch /a/b/c /mnt/d; chown -R 1000 /a; rm /etc/group; true";
  const command = host
    .command(["-x", "-U", "-M", "struck", "--bind=:/mnt"], script)
    .filter((word) => word !== "--pipe");

  await strike(host, command, async () => {
    expect(await host.output(["-x", "-U", "-M", "struck"], "ls /etc/group")).toBe("/etc/group");
    expect(host.leftovers()).toEqual([]);
  });

  expect(fingerprint(host.tree)).toEqual(before);
});

hostTest([...ROUNDS.keys()], "a copy that a signal cut short is never taken for a whole one", async (host) => {
  const files = Array.from({ length: 100 }, (_, index) => [`usr/share/${index % 10}/${index}`, `${index}`]);
  const template = host.makeTree("trees/template", Object.fromEntries(files));
  const copy = join(host.path("trees"), "copy");
  const flags = [`--template=${template}`, "-D", copy, ...QUIET];
  const whole = fingerprint(template);

  await strike(host, host.command(flags, "true"), async () => {
    if (host.exists(copy)) expect(fingerprint(copy)).toEqual(whole);
    await host.output(flags, "true");
    expect(fingerprint(copy)).toEqual(whole);
    expect(host.leftovers()).toEqual([]);
    removeTree(copy);
  });
});

hostTest([ROOT, SUBORDINATE_IDS], "the container dies with us, whoever it runs as", async (host) => {
  const machine = await host.keepRunning(["-U", "-u", "alice"]);

  machine.killGroup("SIGKILL");

  await until(() => host.processes().length === 0);
  expect(await host.output(["-U"], "echo again")).toBe("again");
});

hostTest([ROOT, SINGLE_ID], "starts that race for one template all run the one whole copy", async (host) => {
  const flags = [`--template=${host.tree}`, "-D", host.path("trees/copy"), "--read-only"];

  const outputs = await Promise.all([1, 2, 3, 4].map(() => host.output(flags, "id -u alice")));

  expect(outputs).toEqual(["1000", "1000", "1000", "1000"]);
});
