import { until } from "../support/child.ts";
import { anyHost, makeBusyboxTree, testHost } from "../support/host.ts";
import { program, testNeeding } from "../support/needs.ts";

export const networkTest = (...needs) => testNeeding(anyHost, program("socat", "nft"), ...needs);

/** A host with a tree that any number of containers can share. `host.named(NAME)` gives the options for one. */
export async function networkHost() {
  const host = await testHost();
  const tree = makeBusyboxTree(host.path("tree"));
  host.named = (name, ...words) => ["--read-only", "-D", tree, "-M", name, ...words];
  host.links = async () => JSON.parse(await host.must("ip -json -details link")).slice(1);
  host.linkNames = async () => (await host.links()).map(({ ifname }) => ifname).sort();
  return host;
}

export function configure(link, address) {
  return `ip link set ${link} up; ip address add ${address} dev ${link}`;
}

/** A network namespace called "peer", at the other end of the host's interface eth0. */
export const ADD_PEER = `ip netns add peer
  ip link add eth0 type veth peer name eth0 netns peer
  ip link set eth0 up
  ip -n peer link set eth0 up
  ip -n peer address add 192.0.2.1/24 dev eth0`;

/** Has the container answer each TCP connection to `port` with `word`. */
export async function greet(container, port, word) {
  await container.ask(`nc -ll -p ${port} -e echo ${word} &`);
  await until(async () => (await container.ask("netstat -ltn")).includes(`:${port} `));
}

/** What a client hears from `address`, as socat spells it; nothing if it cannot connect. */
export async function dial(host, address, namespace) {
  const enter = namespace ? `ip netns exec ${namespace}` : "";
  return (await host.sh(`${enter} socat -u ${address},connect-timeout=3 -`)).stdout.trim();
}

/** Links take a moment to carry traffic. */
export function heard(host, address, namespace) {
  return until(() => dial(host, address, namespace), `an answer from ${address}`);
}
