import { expect } from "bun:test";
import { until } from "../support/child.ts";
import { expectRefusal } from "../support/host.ts";
import { ADD_PEER, configure, dial, greet, heard, networkHost, networkTest } from "./support.ts";

const test = networkTest();

/** The peer at 192.0.2.1 sees only the host at 192.0.2.2, which routes to the container in 198.51.100.0/24. */
async function routedContainer(host, ...words) {
  const container = await host.container(host.named("a", "-n", ...words));
  await host.must(`${ADD_PEER}
    ${configure("eth0", "192.0.2.2/24")}
    ${configure("ve-a", "198.51.100.1/24")}
    echo 1 >/proc/sys/net/ipv4/ip_forward`);
  await container.ask(`${configure("host0", "198.51.100.2/24")}; ip route add default via 198.51.100.1`);
  return container;
}

test("--port forwards TCP from another machine and from the host itself", async () => {
  await using host = await networkHost();
  const container = await routedContainer(host, "--port=8080:80", "-p", "22");

  await greet(container, 80, "web");
  await greet(container, 22, "shell");

  expect(await heard(host, "TCP:192.0.2.2:8080", "peer")).toBe("web");
  expect(await heard(host, "TCP:192.0.2.2:22", "peer")).toBe("shell");
  expect(await heard(host, "TCP:192.0.2.2:8080")).toBe("web");
  expect(await dial(host, "TCP:192.0.2.2:80", "peer")).toBe("");
});

test("the same port of the loopback and of other machines is left alone", async () => {
  await using host = await networkHost();
  const container = await routedContainer(host, "--port=80");
  await greet(container, 80, "container");
  await heard(host, "TCP:192.0.2.2:80");

  host.start(["socat", "TCP-LISTEN:80,fork", "EXEC:echo host"]);
  host.start(["ip", "netns", "exec", "peer", "socat", "TCP-LISTEN:80,fork", "EXEC:echo peer"]);

  expect(await heard(host, "TCP:127.0.0.1:80")).toBe("host");
  expect(await heard(host, "TCP:192.0.2.1:80")).toBe("peer");
});

test("--port forwards UDP, there and back", async () => {
  await using host = await networkHost();
  const container = await routedContainer(host, "--port=udp:5353:53");
  const pid = await host.leaderOf(container);
  await greet(container, 53, "tcp");

  host.start(["nsenter", `--target=${pid}`, "--net", "socat", "UDP-RECVFROM:53,fork", "EXEC:tr a-z A-Z"]);
  const ask = async () => (await host.sh("echo datagram | ip netns exec peer socat -t2 - UDP:192.0.2.2:5353")).stdout;

  expect(await until(ask)).toBe("DATAGRAM\n");
  expect(await dial(host, "TCP:192.0.2.2:5353", "peer")).toBe("");
});

test("--port forwards IPv6", async () => {
  await using host = await networkHost();
  const container = await routedContainer(host, "--port=8080:80");

  await host.must("ip address add 2001:db8::1/64 dev ve-a nodad");
  await container.ask("ip address add 2001:db8::2/64 dev host0");
  await greet(container, 80, "six");

  expect(await heard(host, "TCP6:[2001:db8::1]:8080")).toBe("six");
});

test("forwarding follows the container's address, and ends with the container", async () => {
  await using host = await networkHost();
  const container = await routedContainer(host, "--port=80");
  const rules = () => host.must("nft list ruleset");
  await greet(container, 80, "moved");
  await until(async () => (await rules()).includes("198.51.100.2:80"));

  await container.ask("ip -4 address flush dev host0");
  await until(async () => !(await rules()).includes("dnat ip"));
  await container.ask("ip address add 198.51.100.9/24 dev host0; ip route add default via 198.51.100.1");

  expect(await heard(host, "TCP:192.0.2.2:80", "peer")).toBe("moved");
  expect(await container.stop()).toMatchObject({ status: 0, stderr: "" });
  expect(await rules()).toBe("");
});

test("a port that another container has is refused, and stays with that one", async () => {
  await using host = await networkHost();
  const container = await routedContainer(host, "--port=80");
  await greet(container, 80, "first");

  expectRefusal(await host.spawn(host.named("b", "-n", "-p81", "-p80"), "true"), "forwarded to another container");

  expect(await host.must("nft list tables")).toBe("table inet vessel-tcp-80");
  expect(await heard(host, "TCP:192.0.2.2:80", "peer")).toBe("first");
});

test("not even SIGKILL leaves a rule behind", async () => {
  await using host = await networkHost();
  const container = await routedContainer(host, "--port=80");

  container.kill("SIGKILL");
  await container.result;

  expect(await host.must("nft list ruleset")).toBe("");
  expect(await host.spawn(host.named("a", "-n", "-p80"), "true")).toMatchObject({ status: 0, stderr: "" });
});

test("512 ports are forwarded, and one more is refused", async () => {
  await using host = await networkHost();
  const ports = Array.from({ length: 512 }, (_, index) => `-p${1000 + index}:80`);
  const container = await routedContainer(host, ...ports);

  await greet(container, 80, "last");

  expect(await heard(host, "TCP:192.0.2.2:1511", "peer")).toBe("last");
  expectRefusal(await host.spawn(host.named("b", "-n", "-p80", ...ports), "true"), "the limit is 512");
});
