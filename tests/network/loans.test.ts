// Whatever happens, the host gets back the interfaces that it lent, under the names that they had.
import { expect } from "bun:test";
import { expectRefusal } from "../support/host.ts";
import { program } from "../support/needs.ts";
import { networkHost, networkTest } from "./support.ts";

const test = networkTest();
const LONG = "an-alternative-name-of-some-length";
const LIST = "ls /sys/class/net | xargs";

async function lendingHost() {
  const host = await networkHost();
  await host.must(`ip link add one type veth peer name two; ip link add three type veth peer name four
    ip link property add dev one altname uno altname ${LONG}; ip link property add dev two altname dos
    ip link add br0 type bridge`);
  host.names = async () => (await host.links()).map(({ ifname, altnames = [] }) => [ifname, ...altnames.sort()]).sort();
  host.namesAtStart = await host.names();
  return host;
}

const lend = (...pairs) => pairs.map((pair) => `--network-interface=${pair}`);

test("an interface may go by one of its alternative names, or by another's name", async () => {
  await using host = await lendingHost();

  for (const [pairs, inside] of [
    [["one:uno"], "lo uno"],
    [["uno"], "lo uno"],
    [["uno:one"], "lo one"],
    [["one:two", "two:one"], "lo one two"],
    [["one:dos", "two"], "dos lo two"],
    [["one:fifteen-letters"], "fifteen-letters lo"],
  ]) {
    expect(await host.spawn(host.named("a", ...lend(...pairs)), LIST)).toMatchObject({
      stdout: `${inside}\n`,
      stderr: "",
    });
    expect(await host.names()).toEqual(host.namesAtStart);
  }
});

test("under an alternative name an interface still answers to its own, unless another is to have that", async () => {
  await using host = await lendingHost();
  const container = await host.container(host.named("a", ...lend("one:uno")));

  expect(await host.must(`nsenter --net --target=${await host.leaderOf(container)} ip link show one`)).toMatch(
    /: uno@/,
  );
  await container.stop();
  const swapped = await host.spawn(host.named("a", ...lend("one:uno", "two:one")), LIST);
  expect(swapped).toMatchObject({ stdout: "lo one uno\n", stderr: "" });
  expect(await host.names()).toEqual(host.namesAtStart);
});

test("all comes back when any later link or port fails", async () => {
  await using host = await lendingHost();

  for (const [words, reason] of [
    [lend("none"), 'no interface "none"'],
    [lend("br0"), 'Cannot move "br0"'],
    [lend("three:uno"), "already has one"],
    [["--network-bridge=three"], "is not a bridge"],
    [["--network-zone=z", "--network-veth-extra=four"], "already has one"],
    [["--network-zone=z", "--network-macvlan=three", "--network-macvlan=one"], 'no interface "one"'],
    [["--network-bridge=br0", "-p80", "--chdir=/etc/os-release"], "/etc/os-release"],
  ]) {
    expectRefusal(await host.spawn(host.named("a", ...lend("one:uno", "two"), ...words), "true"), reason);
    expect(await host.names()).toEqual(host.namesAtStart);
    expect(await host.must("nft list tables")).toBe("");
  }
});

networkTest(program("strace"))("all comes back whichever request to the kernel fails", async () => {
  await using host = await lendingHost();
  const words = host.named("a", ...lend("one:uno", "two"), "--network-zone=z", "--network-macvlan=three", "-p80");
  const failing = (count) => ["strace", "-o", "trace", "-e", `inject=sendto:error=ENOMEM:when=${count}`];
  const start = (count) => host.run([...failing(count), "vessel", "spawn", "--pipe", ...words, "echo", "started"]);

  let count = 1;
  for (; (await start(count)).stdout === ""; count++) {
    expect({ count, names: await host.names() }).toEqual({ count, names: host.namesAtStart });
  }
  expect(count).toBeGreaterThan(20);
});

test("what the container does to the names is undone", async () => {
  await using host = await lendingHost();
  const container = await host.container(host.named("a", ...lend("one:lan")));

  await host.must(`nsenter --net --target=${await host.leaderOf(container)} sh -ec '
    ip link property del dev lan altname uno; ip link property add dev lan altname one altname three altname new'`);

  expect(await container.stop()).toMatchObject({ status: 0, stderr: "" });
  expect(await host.names()).toEqual(host.namesAtStart);
});

test("an interface whose names the host has given away comes back under another", async () => {
  await using host = await lendingHost();
  const container = await host.container(host.named("a", ...lend("one:lan")));

  await host.must("ip link add one type veth peer name uno");
  const run = await container.stop();

  expect(run.stderr).toMatch(/came back as "lan".*\n.*its name "uno" back/);
  expect(await host.names()).toContainEqual(["lan", LONG]);
});
