// Without systemd. The limits that need cgroup v2 controllers are tested in the guest.
import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { expectRefusal, makeBusyboxTree, outputOf, ownHost, testHost } from "../support/host.ts";
import { file, testNeeding } from "../support/needs.ts";

const test = testNeeding(ownHost);
const cgroupV2 = readFileSync("/proc/mounts", "utf8").includes(" cgroup2 rw") ? undefined : "it needs cgroup v2";

async function hostWithTree() {
  const host = await testHost();
  const tree = makeBusyboxTree(host.path("tree"));
  host.inTree = (words, script) => host.spawn(["-D", tree, ...words], script);
  return host;
}

test("only what cannot be met without systemd is refused", async () => {
  await using host = await hostWithTree();
  await host.must("mount -t tmpfs none /sys/fs/cgroup");
  const REFUSED = {
    "--register=yes": "Cannot register the container: systemd is not running",
    "--slice=games": "Cannot put the container in a slice: systemd is not running",
    "--property=IPAccounting=yes": 'Cannot enforce "IPAccounting=yes": that needs systemd',
    "--property=TasksMax=9": 'Cannot enforce "TasksMax=9": cgroup v2 is not mounted',
    "--property=DevicePolicy=strict": 'Cannot enforce "DevicePolicy=strict": the container has no cgroup v2',
  };

  for (const [option, reason] of Object.entries(REFUSED))
    expectRefusal(await host.inTree([option], "echo ran"), reason);
  for (const words of [[], ["--register=no"], ["--keep-unit"], ["--property=TasksMax=9", "--property=TasksMax="]])
    expect(await host.inTree(words, "echo ran")).toMatchObject({ status: 0, stdout: "ran\n", stderr: "" });
});

test("a value that fits no property is refused with the form that it needs", async () => {
  await using host = await hostWithTree();
  const REFUSED = {
    "--property=MemoryMax=much": "is not a number",
    "--property=MemoryMax=101%": "at most 100%",
    "--property=CPUQuota=50": "a percentage of one CPU",
    "--property=CPUWeight=0": "from 1 to 10000",
    "--property=DeviceAllow=sda": "a device or a class",
    "--property=--help=1": "a property's name",
    "--slice=a/b": "the name of a slice",
  };

  for (const [option, reason] of Object.entries(REFUSED))
    expectRefusal(await host.inTree([option], "echo ran"), reason);
});

testNeeding(
  ownHost,
  cgroupV2,
  file("/dev/loop-control"),
)("only devices that were granted can be made or opened", async () => {
  await using host = await hostWithTree();
  const makeNode = "mknod /dev/made c 10 237";
  const access =
    "for how in '<' '>'; do sh -c \": $how /dev/loop-control\" 2>/dev/null && echo yes || echo no; done | xargs";

  expectRefusal(await host.inTree([], makeNode), "Operation not permitted");
  outputOf(await host.inTree(["--property=DeviceAllow=char-misc m"], makeNode));
  outputOf(await host.inTree(["--keep-unit"], makeNode));
  expect(outputOf(await host.inTree(["--bind=/dev/loop-control"], access))).toBe("yes yes");
  expect(outputOf(await host.inTree(["--bind-ro=/dev/loop-control"], access))).toBe("yes no");
  expectRefusal(await host.inTree(["--property=DevicePolicy=strict"], "head -c1 /dev/zero"), "Operation not permitted");
});
