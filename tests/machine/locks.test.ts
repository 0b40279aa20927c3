// One writer or many readers, whoever they are and wherever they may write.
import { expect } from "bun:test";
import * as fs from "node:fs";
import { join } from "node:path";
import { until } from "../support/child.ts";
import * as needs from "../support/needs.ts";
import { ANY_ROOT, hostTest, hybridCgroups, ROOT, SINGLE_ID, stop } from "./host.ts";

const AS_ROOT = { needs: [needs.root] };

/** Leaves the tree the player's, in a directory that is not. */
function closeParent(host) {
  fs.chownSync(host.path("trees"), 0, 0);
  fs.chmodSync(host.path("trees"), 0o755);
}

hostTest(
  SINGLE_ID,
  "a user who cannot write beside the tree excludes root and others, and is excluded",
  async (host) => {
    closeParent(host);
    for (const [first, second] of [
      [false, false],
      [false, true],
      [true, false],
    ]) {
      const writer = await host.keepRunning([], ":", { root: first });
      for (const flags of [[], ["--read-only"]]) expect(await host.refusal(flags, { root: second })).toContain("busy");
      await stop(writer);

      const reader = await host.keepRunning(["--read-only"], ":", { root: first });
      expect(await host.output(["--read-only"], "echo shared", { root: second })).toBe("shared");
      expect(await host.refusal([], { root: second })).toContain("busy");
      await stop(reader);
    }
  },
  AS_ROOT,
);

hostTest(
  SINGLE_ID,
  "of writers that start at once, exactly one runs",
  async (host) => {
    closeParent(host);
    const starts = [1, 2, 3, 4].map(() => host.start(host.command([], "echo running; exec sleep 100")));
    await until(() => starts.every((start) => start.stdout !== "" || !start.isRunning));

    expect(starts.filter((start) => start.stdout !== "")).toHaveLength(1);
    await Promise.all(starts.filter((start) => start.isRunning).map(stop));
  },
  AS_ROOT,
);

hostTest(
  SINGLE_ID,
  "a user respects the lock of root's systemd-nspawn, whose file they may not open",
  async (host) => {
    closeParent(host);
    const words = [
      "--register=no",
      "--keep-unit",
      "--pipe",
      "-D",
      host.tree,
      "sh",
      "-c",
      "echo running; exec sleep 100",
    ];
    const peer = host.start(["systemd-nspawn", ...words], { root: true });
    await peer.printed("running");

    expect(await host.refusal([])).toContain("busy");
    expect(await host.refusal(["--read-only"])).toContain("busy");
    await stop(peer);
  },
  { needs: [needs.root, needs.program("systemd-nspawn"), hybridCgroups], cgroups: "hybrid", isUntidy: true },
);

hostTest([ANY_ROOT, SINGLE_ID], "flock on the tree, as mkosi holds it, is in nobody's way", async (host) => {
  expect(await host.run(["flock", host.tree, ...host.command([], "true")])).toMatchObject({ status: 0, stderr: "" });
});

hostTest(
  [ANY_ROOT, SINGLE_ID],
  "a mount stack keeps writers from its layers, and shares them with readers",
  async (host) => {
    const stack = host.mkdir("trees/app.mstack");
    host.symlink(host.tree, join(stack, "layer@1"));
    host.mkdir(join(stack, "rw"));
    const words = ["-P", `--mstack=${stack}`];
    const machine = host.start([host.executable, "spawn", ...words, "sh", "-c", "echo running; exec sleep 100"]);
    await machine.printed("running");

    for (const flags of [[], ["-x"], ["--read-only"]])
      expect((await host.spawn([...words, ...flags, "true"])).stderr).toContain("busy");
    expect(await host.refusal([])).toContain("busy");
    expect(await host.output(["--read-only"], "echo shared")).toBe("shared");
    await stop(machine);
  },
);

hostTest(ROOT, "any start removes the locks of a killed one", async (host) => {
  const machine = await host.keepRunning(["-xU"]);
  machine.kill("SIGKILL");
  await until(() => host.processes().length === 0);
  expect(fs.readdirSync(host.at("/run/systemd/nspawn-uid"))).toHaveLength(1);

  await host.output([], "true");
});
