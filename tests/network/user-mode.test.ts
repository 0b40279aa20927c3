// An ordinary user's network, through the real pasta and slirp4netns. Every packet stays in namespaces of the test's.
import { expect } from "bun:test";
import * as fs from "node:fs";
import { hostTest, ROOTLESS, SINGLE_ID, SUBORDINATE_IDS, stop } from "../machine/host.ts";
import { until } from "../support/child.ts";
import * as needs from "../support/needs.ts";
import { SYSTEM_PATH } from "../support/player.ts";
import { ADD_PEER } from "./support.ts";

const PROGRAMS = ["pasta", "slirp4netns"];
const NEEDS = [needs.root, needs.program(...PROGRAMS, "ip", "socat", "dnsmasq", "ss")];
const [PEER, HOST] = ["192.0.2.1", "192.0.2.2"];
/** The device has the mode that udev gives it. */
const SET_UP = `mount -t tmpfs tmpfs /dev/net; mknod -m 666 /dev/net/tun c 10 200
  ip link set lo up; ${ADD_PEER}; ip address add ${HOST}/24 dev eth0; ip route add default via ${PEER}`;
/** Clients speak first and close last here, since Debian 12's pasta mishandles the other cases. */
const SERVE_WEB = `busybox nc -ll -p 80 -e sh -c 'read line; echo web' &
  until busybox netstat -ltn | busybox grep -q :80; do :; done`;
const ASK = `ask() { busybox timeout 2 busybox nc $1 7000 -e sh -c 'cat >&2' 2>&1 | busybox grep -v '^nc:\\|^Term' || :; }`;

/** Leaves the player a PATH with just these of the two programs. */
function offer(host, ...programs) {
  host.offered = host.mkdir(`offered-${programs.join("-")}`);
  for (const name of programs) fs.symlinkSync(Bun.which(name, { PATH: SYSTEM_PATH }), `${host.offered}/${name}`);
  host.command = (flags, script) => [
    ...["env", `PATH=${host.offered}`, host.executable],
    ...["spawn", "--pipe", "-D", host.tree, ...flags, "sh", "-c", script],
  ];
}

function networkTest(callers, programs, title, body, more = []) {
  for (const program of programs) {
    const test = async (host) => {
      await host.administer(SET_UP);
      host.put("/etc/resolv.conf", "nameserver 127.0.0.53\nsearch test\n");
      offer(host, program);
      await body(host, program);
    };
    hostTest(callers, `${program}: ${title}`, test, { needs: [...NEEDS, ...more], hasOwnNetwork: true });
  }
}

async function serve(host, port, argv, namespace) {
  const enter = namespace ? ["ip", "netns", "exec", namespace] : [];
  host.start([...enter, ...argv], { root: true });
  await until(() => host.administer(`${enter.join(" ")} ss -Hltun sport = :${port}`));
}

function serveNames(host, address, namespace) {
  const alone = ["--keep-in-foreground", "--conf-file=/dev/null", "--no-resolv", "--pid-file", "--bind-interfaces"];
  const names = [`--listen-address=${address}`, `--host-record=peer.test,${PEER}`, "--local=/test/"];
  return serve(host, 53, ["dnsmasq", ...alone, ...names], namespace);
}

function greet(host, address, port, word, namespace) {
  return serve(host, port, ["socat", `TCP-LISTEN:${port},bind=${address},fork`, `SYSTEM:echo ${word}`], namespace);
}

function dial(host, address, namespace) {
  const enter = namespace ? `ip netns exec ${namespace}` : "";
  return host.administer(`echo | ${enter} socat -t 3 - TCP:${address},connect-timeout=3,shut-none 2>/dev/null || :`);
}

function pidsOf(host, program) {
  const isProgram = (pid) => fs.readFileSync(`/proc/${pid}/cmdline`, "utf8").split("\0")[0].includes(`/${program}`);
  return host.processes().filter(isProgram);
}

networkTest(
  ROOTLESS,
  PROGRAMS,
  "a command reaches a peer at once, by a name from the host's loopback",
  async (host) => {
    await serveNames(host, "127.0.0.53");
    await greet(host, PEER, 7000, "hello", "peer");
    const script = `${ASK}; ask peer; busybox ip -4 -o address show host0 | busybox awk '{ print $4 }'`;
    expect(await host.output(["-n"], script)).toBe("hello\n10.0.2.100/24");
  },
);

networkTest(SINGLE_ID, PROGRAMS, "a name server elsewhere is asked directly", async (host) => {
  await serveNames(host, PEER, "peer");
  host.put("/etc/resolv.conf", `nameserver ::1\nnameserver ${PEER}\n`);
  const answer = await host.output(["-n"], "cat /etc/resolv.conf; busybox nslookup -type=a peer.test");
  expect(answer).toStartWith(`nameserver ${PEER}\nServer:`);
  expect(answer).toEndWith(`peer.test\nAddress: ${PEER}`);
});

networkTest(SINGLE_ID, ["pasta"], "resolv.conf is there whatever the tree has, and no link is lost", async (host) => {
  const path = `${host.tree}/etc/resolv.conf`;
  const shown = (...flags) => host.output(["-n", ...flags], "cat /etc/resolv.conf");
  host.write(path, "old");
  expect(await shown("--read-only")).toBe("nameserver 10.0.2.3\nsearch test");
  expect(await shown("--resolv-conf=off")).toBe("old");
  for (const link of ["../run/systemd/resolve/stub-resolv.conf", "/var/resolv.conf"]) {
    fs.rmSync(path);
    host.symlink(link, path);
    expect(await shown()).toBe("nameserver 10.0.2.3\nsearch test");
    expect(fs.readlinkSync(path)).toBe(link);
  }
});

networkTest(ROOTLESS, PROGRAMS, "TCP and UDP ports are forwarded from every address", async (host) => {
  const machine = await host.keepRunning(["-n", "-p8080:80", "-p8081:80", "-pudp:7070:70"], SERVE_WEB);
  expect(await dial(host, "127.0.0.1:8080")).toBe("web");
  expect(await dial(host, `${HOST}:8081`, "peer")).toBe("web");
  expect(await host.administer("ss -Hlun sport = :8080")).toBe("");

  const [{ leader }] = JSON.parse((await host.vessel(["ps", "--json"])).stdout);
  const inMachine = `nsenter --net --target=${leader}`;
  host.start([...inMachine.split(" "), "socat", "UDP4-RECVFROM:70,fork", "SYSTEM:read word; echo $word back"], {
    root: true,
  });
  await until(() => host.administer(`${inMachine} ss -Hlun`));
  // socat waits only half a second for the answer, so a busy computer may need another datagram.
  for (const from of ["ip netns exec peer", ""]) {
    const answer = await until(() => host.administer(`echo ping | ${from} socat - UDP:${HOST}:7070`), "an answer");
    expect(answer).toBe("ping back");
  }
  await stop(machine);
});

networkTest(SUBORDINATE_IDS, ["pasta"], "IPv6 leads out, and not to the host's loopback", async (host) => {
  await host.administer(`ip address add 2001:db8::2/64 dev eth0 nodad; ip route add default via 2001:db8::1
    ip -n peer address add 2001:db8::1/64 dev eth0 nodad; ip -n peer link set lo up
    ip -n peer address add 2001:db8:1::1/128 dev lo`);
  const listen = ["socat", "TCP6-LISTEN:7000,fork", "SYSTEM:echo hello"];
  await Promise.all([serve(host, 7000, listen, "peer"), serve(host, 7000, listen)]);
  const script = `${ASK}; while busybox ip address | busybox grep -q tentative; do sleep 0.1; done
    ask 2001:db8:1::1; ask ::1`;
  expect(await host.output(["-n"], script)).toBe("hello");
});

networkTest(SINGLE_ID, PROGRAMS, "ports work on a host that is offline", async (host) => {
  await host.administer("ip link delete eth0");
  const machine = await host.keepRunning(["-n", "-p8080:80"], SERVE_WEB);
  expect(await dial(host, "127.0.0.1:8080")).toBe("web");
  await stop(machine);
});

networkTest(SUBORDINATE_IDS, PROGRAMS, "the host's loopback is closed, also to a route of root's", async (host) => {
  await greet(host, "0.0.0.0", 7000, "open");
  const script = `${ASK}; try() { for address; do echo $address $(ask $address 2>/dev/null); done; }
    try 127.0.0.1 10.0.2.2 10.0.2.3
    set -e; busybox ip address flush dev lo; echo 1 >/proc/sys/net/ipv4/conf/all/route_localnet
    busybox ip route add 127.0.0.0/8 via 10.0.2.2; try 127.0.0.1 ${HOST}`;
  expect(await host.output(["-n"], script)).toBe(`127.0.0.1\n10.0.2.2\n10.0.2.3\n127.0.0.1\n${HOST} open`);
});

networkTest(SINGLE_ID, PROGRAMS, "the program ends with the machine, also after SIGKILL", async (host, program) => {
  for (const signal of ["SIGKILL", "SIGTERM"]) {
    const machine = await host.keepRunning(["-n", "-p8080:80"]);
    expect(pidsOf(host, program)).toHaveLength(1);
    machine.kill(signal);
    await until(() => host.processes().length === 0, "every process to end");
  }
});

networkTest(SINGLE_ID, PROGRAMS, "the machine outlives the program, with a warning", async (host, program) => {
  const machine = await host.keepRunning(["-n"]);
  process.kill(pidsOf(host, program)[0], "SIGKILL");
  await until(() => machine.stderr.includes(`has lost its network, because ${program} exited`));
  expect(machine.isRunning).toBe(true);
  await stop(machine);
});

networkTest(SINGLE_ID, PROGRAMS, "a port that cannot be had is refused with the cause", async (host) => {
  await greet(host, "127.0.0.1", 7000, "mine");
  expect(await host.refusal(["-n", "-p8080", "-p7000:80"])).toContain("TCP port 7000: it is in use on the host");
  expect(await host.refusal(["-n", "-pudp:53"])).toContain("UDP port 53 without root: ports below 1024 are privileged");
  const machine = await host.keepRunning(["-x", "-n", "-pudp:7000"]);
  expect(await host.refusal(["-x", "-n", "-pudp:7000"])).toContain("UDP port 7000: it is in use on the host");
  await stop(machine);
});

networkTest(SINGLE_ID, ["slirp4netns"], "pasta comes first, and what is missing is named", async (host) => {
  offer(host, ...PROGRAMS);
  const { stdout } = await host.inside(["-n", "-p8080:80", "--dry-run"], ":");
  expect(stdout).toMatch(/^ {2}user-network program=pasta .*--tcp-ports=8080:80/m);
  const chosen = await host.inside(["-n", "--dry-run"], ":", { env: { VESSEL_NETWORK: "slirp4netns" } });
  expect(chosen.stdout).toContain("user-network program=slirp4netns");
  await host.administer("chmod 600 /dev/net/tun");
  expect(await host.refusal(["-n"])).toContain("chmod 666 /dev/net/tun");
  await host.administer("chmod 666 /dev/net/tun");
  offer(host);
  expect(await host.refusal(["-n"])).toContain('Install the package "passt"');
  host.write(`${host.offered}/pasta`, "#!/bin/sh\necho out of order >&2; exit 1\n", 0o755);
  expect(await host.refusal(["-n"])).toContain("pasta failed: out of order");
});

networkTest(
  SUBORDINATE_IDS,
  PROGRAMS,
  "a booted machine keeps its network under systemd-networkd, and through a reboot",
  async (host) => {
    host.delegateCgroups();
    await serveNames(host, "127.0.0.53");
    const flags = ["-xbn", "-p8080:80", "-D", host.bookworm, "-M", "web", "systemd.wants=systemd-networkd.service"];
    const machine = host.start(["env", `PATH=${host.offered}`, host.executable, "spawn", ...flags]);
    const ask = async (script) => (await host.vessel(["enter", "web", "--", "sh", "-c", script])).stdout;
    for (const boots of [1, 2]) {
      await until(
        () => machine.stdout.split(/Reached target.*Multi-User System/).length > boots,
        () => machine.stdout + machine.stderr,
      );
      await until(async () => /host0 +ether +routable +configured/.test(await ask("networkctl")));
      expect(await ask("getent ahostsv4 peer")).toStartWith(PEER);
      await ask("systemd-run systemd-socket-activate --listen=80 --inetd --accept sed -n '1{s/.*/booted/p;q}'");
      await until(async () => (await dial(host, `${HOST}:8080`, "peer")) === "booted");
      if (boots === 1) await ask("systemctl reboot");
    }
    expect((await stop(machine)).status).toBe(0);
  },
  [needs.tree(needs.BOOKWORM)],
);
