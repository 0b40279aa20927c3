// The units that others write for systemd-nspawn, in a booted Debian 13 with cgroup v2.
import { afterAll, beforeAll, expect } from "bun:test";
import { expectRefusal, ownHost } from "../support/host.ts";
import { TRIXIE_MACHINE, testNeeding, tree } from "../support/needs.ts";
import { Outer } from "./outer.ts";

const lacking = ownHost ?? tree(TRIXIE_MACHINE);
const test = testNeeding(lacking);
const outer = new Outer();

// systemd enforces a device policy with a BPF program.
const BOOT = {
  tree: TRIXIE_MACHINE,
  env: { SYSTEMD_NSPAWN_UNIFIED_HIERARCHY: "1" },
  words: ["--system-call-filter=bpf"],
};
beforeAll(() => lacking ?? outer.boot(BOOT));
afterAll(() => outer.stop());

/** A machine asks for a reboot with the status 133. */
const SUPERVISION = `Type=notify
  KillMode=mixed
  SuccessExitStatus=133
  RestartForceExitStatus=133
  Delegate=yes
  Slice=machine.slice
  DevicePolicy=closed`;

/** The options of systemd 262's systemd-nspawn@.service. */
const CURRENT_STOCK = `${SUPERVISION}
  ExecStart=systemd-nspawn -M %i -qbnU --keep-unit --settings=override --link-journal=try-guest
  ExecStopPost=systemd-nspawn -M %i --cleanup
  DelegateSubgroup=supervisor
  CoredumpReceive=yes
  WatchdogSec=180
  TasksMax=16384
  DeviceAllow=char-pts rw
  DeviceAllow=/dev/fuse rwm
  DeviceAllow=/dev/net/tun rwm`;

/** NixOS allows no device, and starts its init as a command. */
const NIXOS = `${SUPERVISION}
  Environment=SYSTEMD_NSPAWN_UNIFIED_HIERARCHY=1
  ExecStart=systemd-nspawn --keep-unit -M %i -D /var/lib/nixos/%i --private-network --network-veth \\
    --notify-ready=yes --kill-signal=SIGRTMIN+3 --bind-ro=/nix/store --bind=/nix/profiles/%i:/nix/profiles \\
    --link-journal=try-guest --setenv HOST_ADDRESS= --setenv PATH=/nix/store/tools/bin /nix/store/init`;

/** It puts a system together from the store, and leaves an os-release that dangles on the host. */
const NIXOS_INIT = `#!/nix/store/tools/bin/sh -e
  ln -sf /nix/store/system/usr/lib/os-release /etc/os-release
  cp /nix/store/system/etc/passwd /nix/store/system/etc/group /etc
  mount --bind /nix/store/system/usr /usr
  for name in bin sbin lib lib64; do ln -sfn usr/$name /$name; done
  exec /usr/lib/systemd/systemd`;

function install(name, settings) {
  return outer.must(`cat >/run/systemd/system/${name}@.service <<'END'\n[Service]\n${settings}\nEND
    systemctl daemon-reload`);
}

async function start(verb, unit) {
  await outer.must(`systemctl ${verb} ${unit} || { journalctl --unit=${unit} --output=cat | tail -30; exit 1; }`);
}

async function leaderOnceBooted(machine) {
  await outer.eventually(`systemctl --machine=${machine} is-active multi-user.target`, "active");
  return outer.must(`machinectl show ${machine} --property=Leader --value`);
}

async function expectCleanStop(unit) {
  await outer.must(`systemctl stop ${unit}`);

  expect(await outer.must(`systemctl show ${unit} --property=Result --value`)).toBe("success");
  expect(await outer.must("ls /sys/class/net")).toBe("lo");
  await outer.eventually("machinectl list --no-legend; find /run/systemd/nspawn -mindepth 2", "");
}

/** Restarts the machine from outside and from inside. */
async function expectRestarts(unit, machine) {
  const first = await leaderOnceBooted(machine);
  expect(await outer.must(`machinectl show ${machine} --property=Unit --value`)).toBe(unit);

  await start("restart", unit);
  expect(await leaderOnceBooted(machine)).not.toBe(first);

  await outer.must(`machinectl reboot ${machine}`);
  await outer.eventually(`systemctl show ${unit} --property=NRestarts --value`, "1");
  await leaderOnceBooted(machine);
}

test("a unit with the options of systemd 262's own starts, restarts and stops a machine", async () => {
  const unit = "stock@full.service";
  await install("stock", CURRENT_STOCK);

  await start("start", unit);
  await expectRestarts(unit, "full");
  await expectCleanStop(unit);
});

test("what Vessel leaves when it is killed in that unit is cleaned up, and the machine starts again", async () => {
  const unit = "stock@full.service";
  await install("stock", CURRENT_STOCK);
  await start("start", unit);

  await outer.must(`systemctl kill --kill-whom=main --signal=KILL ${unit}`);
  await outer.eventually(`systemctl is-active ${unit}`, "failed");
  expect(await outer.must("find /run/systemd/nspawn -mindepth 2 -type d")).toBe("");

  await start("start", unit);
  await leaderOnceBooted("full");
  await expectCleanStop(unit);
});

test("a unit like that of NixOS starts, restarts and stops a tree that has no /usr", async () => {
  const unit = "container@web.service";
  await outer.must(`mkdir -p /nix/store/{tools,system} /nix/profiles/web /var/lib/nixos/web/etc
    mount --bind /var/lib/machines/small/usr /nix/store/tools
    mount --bind /var/lib/machines/full /nix/store/system
    touch /var/lib/nixos/web/etc/{os-release,machine-id}
    install /dev/stdin /nix/store/init <<'END'\n${NIXOS_INIT}\nEND`);
  await install("container", NIXOS);
  const makeTun = "systemd-run -qP --property=DevicePolicy=closed mknod /dev/second-tun c 10 200";
  expectRefusal(await outer.sh(makeTun), "Operation not permitted");

  await start("start", unit);
  await expectRestarts(unit, "web");
  await expectCleanStop(unit);

  await outer.must("rmdir /var/lib/nixos/web/usr");
  await start("start", unit);
  await expectCleanStop(unit);
});
