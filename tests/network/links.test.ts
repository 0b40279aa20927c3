import { describe, expect } from "bun:test";
import { until } from "../support/child.ts";
import { expectRefusal, makeBusyboxTree, outputOf } from "../support/host.ts";
import { file, program, root, testNeeding, userNamespaces } from "../support/needs.ts";
import { sandbox } from "../support/sandbox.ts";
import { ADD_PEER, configure, greet, heard, networkHost, networkTest } from "./support.ts";

const test = networkTest();
const LIST = "ls /sys/class/net | xargs";

describe("veth", () => {
  test("--private-network leaves only a loopback, which works", async () => {
    await using host = await networkHost();
    await host.must(ADD_PEER);

    const run = await host.spawn(host.named("a", "--private-network"), `${LIST}; ping -c1 127.0.0.1 >/dev/null`);

    expect(outputOf(run)).toBe("lo");
  });

  test("--network-veth carries a connection, and is gone afterwards", async () => {
    await using host = await networkHost();
    const container = await host.container(host.named("web", "--network-veth"));

    expect(await host.links()).toMatchObject([{ ifname: "ve-web", operstate: "DOWN" }]);
    await host.must(configure("ve-web", "192.0.2.1/24"));
    await container.ask(configure("host0", "192.0.2.2/24"));
    await greet(container, 80, "hello");

    expect(await heard(host, "TCP:192.0.2.2:80")).toBe("hello");
    expect(await container.stop()).toMatchObject({ status: 0, stderr: "" });
    expect(await host.links()).toEqual([]);
  });

  networkTest(root)("a container with ids of its own configures its end", async () => {
    await using host = await networkHost();

    const run = await host.spawn(host.named("a", "-n", "-U"), `${configure("host0", "192.0.2.2/24")}; ip -4 address`);

    expect(outputOf(run)).toContain("192.0.2.2/24");
  });

  networkTest(file("/etc/machine-id"))("MAC addresses are those of systemd-nspawn", async () => {
    await using host = await networkHost();
    await host.must("echo 0123456789abcdef0123456789abcdef >id; mount --bind id /etc/machine-id");

    const container = await host.container(host.named("demo", "-n"));

    expect(await container.ask("cat /sys/class/net/host0/address")).toBe("3e:ca:96:f6:83:83");
    expect(await host.links()).toMatchObject([{ address: "2e:0c:45:12:1a:fb" }]);
  });

  test("SYSTEMD_NSPAWN_NETWORK_MAC chooses the container's address", async () => {
    await using host = await networkHost();
    const withAddress = (address) =>
      host.spawn(host.named("a", "-n"), "cat /sys/class/net/host0/address", {
        env: { SYSTEMD_NSPAWN_NETWORK_MAC: address },
      });

    expect(outputOf(await withAddress("02:00:00:AB:cd:01"))).toBe("02:00:00:ab:cd:01");
    expectRefusal(await withAddress("02:00"), "it is not a MAC address");
  });

  test("a long name is shortened as by systemd-nspawn, and kept as an alternative", async () => {
    await using host = await networkHost();

    const container = await host.container(host.named("averyveryverylongname", "-n"));

    expect(await host.links()).toMatchObject([{ ifname: "ve-averyverUARo", altnames: ["ve-averyveryverylongname"] }]);
    expect((await container.stop()).stderr).toContain('shortened to "ve-averyverUARo"');
  });

  test("--network-veth-extra adds pairs with the chosen names", async () => {
    await using host = await networkHost();
    const container = await host.container(host.named("a", "--network-veth-extra=one", "--network-veth-extra=out:in"));

    await host.must(configure("out", "192.0.2.1/24"));
    await container.ask(configure("in", "192.0.2.2/24"));
    await greet(container, 80, "extra");

    expect(await container.ask(LIST)).toBe("in lo one");
    expect(await host.linkNames()).toEqual(["one", "out"]);
    expect(await heard(host, "TCP:192.0.2.2:80")).toBe("extra");
  });

  test("a start right after a SIGKILL works", async () => {
    await using host = await networkHost();
    const words = host.named("a", "--network-zone=z", "--port=80");
    const container = await host.container(words);

    container.kill("SIGKILL");
    await container.exited;

    expect(outputOf(await host.spawn(words, LIST))).toBe("host0 lo");
    expect(await host.links()).toEqual([]);
  });

  test("a name that the host already has is refused, and that interface stays", async () => {
    await using host = await networkHost();
    await host.must("ip link add ve-a type bridge");

    expectRefusal(await host.spawn(host.named("a", "-n"), "true"), "the host already has one of that name");
    expect(await host.linkNames()).toEqual(["ve-a"]);
  });
});

describe("bridges", () => {
  test("--network-bridge puts the container on the bridge's network", async () => {
    await using host = await networkHost();
    await host.must(`${ADD_PEER}\nip link add br0 up type bridge; ip link set eth0 master br0`);
    const container = await host.container(host.named("a", "--network-bridge=br0"));

    await container.ask(configure("host0", "192.0.2.2/24"));
    await greet(container, 80, "bridged");

    expect(await heard(host, "TCP:192.0.2.2:80", "peer")).toBe("bridged");
    expect(await host.linkNames()).toEqual(["br0", "eth0", "vb-a"]);
    await container.stop();
    expect(await host.linkNames()).toEqual(["br0", "eth0"]);
  });

  test("a bridge that is missing, or is none, is refused and leaves no link", async () => {
    await using host = await networkHost();

    expectRefusal(await host.spawn(host.named("a", "--network-bridge=br0"), "true"), 'has no interface "br0"');
    expectRefusal(await host.spawn(host.named("a", "--network-bridge=lo"), "true"), "is not a bridge");
    expect(await host.links()).toEqual([]);
  });

  test("containers of one --network-zone reach each other, and the last takes the bridge away", async () => {
    await using host = await networkHost();
    const [first, second] = await Promise.all(
      ["a", "b"].map((name) => host.container(host.named(name, "--network-zone=lab"))),
    );

    await host.must("ip link set vz-lab up");
    await first.ask(configure("host0", "192.0.2.1/24"));
    await second.ask(configure("host0", "192.0.2.2/24"));
    await greet(first, 80, "neighbour");

    expect(await until(() => second.ask("nc -w3 192.0.2.1 80 </dev/null"))).toBe("neighbour");
    await first.stop();
    expect(await host.linkNames()).toEqual(["vb-b", "vz-lab"]);
    await second.stop();
    expect(await host.links()).toEqual([]);
  });
});

describe("the host's interfaces", () => {
  test("--network-interface lends one, and takes it back under its old name", async () => {
    await using host = await networkHost();
    await host.must(ADD_PEER);
    const container = await host.container(host.named("a", "--network-interface=eth0:lan"));

    await container.ask(`ip link set lan name renamed; ${configure("renamed", "192.0.2.2/24")}`);
    await greet(container, 80, "lent");

    expect(await host.links()).toEqual([]);
    expect(await heard(host, "TCP:192.0.2.2:80", "peer")).toBe("lent");
    expect(await container.stop()).toMatchObject({ status: 0, stderr: "" });
    expect(await host.linkNames()).toEqual(["eth0"]);
  });

  test("a lent interface comes back when a later option fails, and after SIGTERM", async () => {
    await using host = await networkHost();
    await host.must(ADD_PEER);
    const words = host.named("a", "--network-interface=eth0");

    expectRefusal(await host.spawn([...words, "--network-macvlan=none"], "true"), 'has no interface "none"');
    const container = await host.container(words);
    container.kill();
    await container.exited;

    expect(await host.linkNames()).toEqual(["eth0"]);
  });

  test("an interface that cannot move is refused", async () => {
    await using host = await networkHost();
    await host.must("ip link add br0 type bridge");

    expectRefusal(await host.spawn(host.named("a", "--network-interface=br0"), "true"), 'Cannot move "br0"');
    expect(await host.linkNames()).toEqual(["br0"]);
  });

  test("--network-macvlan puts the container on the parent's network", async () => {
    await using host = await networkHost();
    await host.must(ADD_PEER);
    const container = await host.container(host.named("a", "--network-macvlan=eth0", "--network-macvlan=eth0:lan"));

    await container.ask(configure("mv-eth0", "192.0.2.2/24"));
    await greet(container, 80, "macvlan");

    expect(await container.ask(LIST)).toBe("lan lo mv-eth0");
    expect(await heard(host, "TCP:192.0.2.2:80", "peer")).toBe("macvlan");
  });

  test("--network-namespace-path joins a namespace, and refuses any other file", async () => {
    await using host = await networkHost();
    await host.must(`${ADD_PEER}\n${configure("eth0", "192.0.2.2/24")}`);
    const joining = (path) => host.named("a", `--network-namespace-path=${path}`);
    const container = await host.container(joining("/run/netns/peer"));

    await greet(container, 80, "joined");

    expect(await heard(host, "TCP:192.0.2.1:80")).toBe("joined");
    expectRefusal(await host.spawn(joining("/proc/self/ns/uts"), "true"), "is not a network namespace");
  });

  test("a .nspawn file connects a container as the options do", async () => {
    await using host = await networkHost();
    await host.must(ADD_PEER);
    host.write("a.nspawn", "[Network]\nZone=lab\nMACVLAN=eth0 eth0:lan\nVirtualEthernetExtra=x:y\nPort=udp:53\n");

    const container = await host.container(host.named("a", "--settings=trusted"));

    expect(await container.ask(LIST)).toBe("host0 lan lo mv-eth0 y");
    expect(await host.must("nft list tables")).toBe("table inet vessel-udp-53");
  });
});

describe("refusals", () => {
  const REFUSED = [
    [["--network-bridge=a", "--network-zone=b"], "Cannot combine --network-bridge with --network-zone"],
    [["--network-namespace-path=/proc/self/ns/net", "-n"], "Cannot combine --network-namespace-path"],
    [["--network-zone=thirteenchars"], "1 to 12 characters"],
    [["--network-interface=a:b:c"], "HOST[:INSIDE]"],
    [["--network-ipvlan=a/b"], "ASCII without spaces"],
    [["--network-veth-extra=all"], "reserves that interface name"],
    [["--network-macvlan=12"], "cannot be a number"],
    [["-n", "--port=0"], "from 1 to 65535"],
    [["-n", "--port=sctp:80"], "[tcp:|udp:]HOST[:INSIDE]"],
    [["-n", "-p80", "-ptcp:80:81"], "Cannot forward TCP port 80 twice"],
    [["-p80"], "shares the host's network"],
    [["--network-zone=a"], "without root"],
    [["-n", "--network-veth-extra=a"], "without root"],
    [["--private-network", "-p8080"], "has no link to the host"],
  ];
  for (const [words, reason] of REFUSED) {
    testNeeding(userNamespaces, program("busybox"))(`${words.join(" ")} is refused for an ordinary user`, async () => {
      await using box = sandbox();
      const tree = makeBusyboxTree(box.path("tree"));

      expectRefusal(await box.vessel(["spawn", "--read-only", "-PD", tree, ...words, "true"]), reason);
    });
  }
});
