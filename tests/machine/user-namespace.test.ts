// What a machine gets so that it works in a user namespace as it does without one.
import { expect } from "bun:test";
import { statSync } from "node:fs";
import { EVERYONE, hostTest, ROOT, SINGLE_ID } from "./host.ts";

const NET_BIND_SERVICE = 1n << 10n;
const UUID = "34".repeat(16);

hostTest(ROOT, "in the host's network, no user namespace seems able to bind low ports", async (host) => {
  const seemsAble = async (...flags) =>
    (BigInt(`0x${await host.output(flags, "awk '/^CapBnd/ { print $2 }' /proc/self/status")}`) & NET_BIND_SERVICE) > 0n;

  expect(await seemsAble()).toBe(true);
  expect(await seemsAble("--private-users=identity")).toBe(false);
  expect(await seemsAble("--private-users=identity", "--private-network")).toBe(true);
});

hostTest(EVERYONE, "in a network of its own, every group of the machine may ping", async (host) => {
  const range = await host.output(["-U", "--private-network"], "xargs </proc/sys/net/ipv4/ping_group_range");

  expect(range).toMatch(host.caller === SINGLE_ID ? /^0 0$/ : /^0 6553[56]$/);
});

hostTest(ROOT, "a machine with other ids writes to a journal on the host, as root", async (host) => {
  const journal = `/var/log/journal/${UUID}`;
  await host.administer("mkdir -p /var/log/journal");

  for (const mode of ["host", "try-host", "auto"]) {
    await host.output(["-U", `--uuid=${UUID}`, `--link-journal=${mode}`], `touch ${journal}/${mode}`);
    expect(statSync(host.at(`${journal}/${mode}`))).toMatchObject({ uid: 0, gid: 0 });
  }
});
