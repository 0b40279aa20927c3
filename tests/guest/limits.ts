import { expect } from "bun:test";
import { expectRefusal } from "../support/host.ts";

const SPAWN = "vessel spawn -PD /small";
const LEFT = "find /sys/fs/cgroup -name 'vessel.*' -o -name 'payload*'";

/** Prints these files of the cgroup that holds the limits, while a container runs. */
function inspect(command, files) {
  return `mkfifo in out; ${command} sh -c 'echo; cat' <in >out & exec 3>in 4<out; read -r <&4
    (cd "$(find /sys/fs/cgroup -name 'vessel.*')"; dirname $PWD; cat ${files}); exec 3>&-; wait $!; ${LEFT}`;
}

export function limitTests(guest, testWith) {
  const test = testWith();

  test("MemoryMax kills what takes more, and the container cannot lift it", async () => {
    const script = `echo max >/sys/fs/cgroup/memory.max
      for size in 4M 64M; do dd if=/dev/zero of=/dev/null bs=$size count=1 2>/dev/null; echo $?; done`;

    expect(await guest.must(`${SPAWN} --property=MemoryMax=32M sh -c '${script}'; ${LEFT}`)).toBe("0\n137");
  });

  test("a host with only cgroup v2 gives a container v1, also without a cgroup namespace", async () => {
    const script = `cd /sys/fs/cgroup/systemd; mkdir 2>/dev/null outside || echo guarded
      mkdir ".$(sed -n s/.*name=systemd://p /proc/self/cgroup)/own" && echo delegated`;
    const start = `SYSTEMD_NSPAWN_UNIFIED_HIERARCHY=no SYSTEMD_NSPAWN_USE_CGNS=no ${SPAWN}`;

    for (const flags of ["", "--private-users=pick --private-users-ownership=off"])
      expect(await guest.must(`${start} ${flags} sh -c '${script}'; ${LEFT}`)).toBe("guarded\ndelegated");
  });

  test("a hard resource limit is raised only where the kernel allows it", async () => {
    const start = `prlimit --nofile=2048:2048 ${SPAWN}`;

    expect(await guest.must(`${start} sh -c 'ulimit -Hn'`)).toBe("524288");
    expect(await guest.must(`${start} --rlimit=NOFILE=5000 sh -c 'ulimit -Hn'`)).toBe("5000");
    expect(await guest.must(`setpriv --bounding-set=-sys_resource ${start} sh -c 'ulimit -Hn'`)).toBe("2048");
  });

  test("TasksMax stops a fork", async () => {
    const script = "for count in 2 3 4 5 6; do sleep 999 & echo $count; done";

    const run = await guest.sh(`${SPAWN} --property=TasksMax=4 sh -c '${script}'`);

    expect(run).toMatchObject({ stdout: "2\n3\n4\n", stderr: expect.stringContaining("can't fork") });
  });

  test("CPUQuota throttles, and CPUWeight is set", async () => {
    const command = `${SPAWN} --property=CPUQuota=20% --property=CPUWeight=37`;
    const busy = `${command} sh -c 'while :; do :; done' &
      until grep -qs 'nr_throttled [1-9]' /sys/fs/cgroup/vessel.*/cpu.stat; do sleep 0.2; done
      cat /sys/fs/cgroup/vessel.*/cpu.{max,weight}; kill $!; wait $! || ${LEFT}`;

    expect(await guest.must(busy)).toBe("20000 100000\n37");
  });

  test("a bundle's resources become the same limits", async () => {
    const resources = {
      memory: { limit: 1 << 26, reservation: 1 << 24, swap: 3 << 25 },
      cpu: { shares: 512, quota: 25_000, period: 50_000, mems: "0" },
      pids: { limit: 20 },
      blockIO: { weight: 250, throttleReadBpsDevice: [{ major: 7, minor: 0, rate: 4096 }] },
    };
    const linux = { namespaces: ["mount", "pid", "cgroup"].map((type) => ({ type })), resources };
    guest.box.write("bundle/config.json", JSON.stringify({ ociVersion: "1.1.0", root: { path: "/small" }, linux }));
    const files = "memory.{max,low,swap.max} cpu.{weight,max} cpuset.mems pids.max io.{weight,max}";

    const output = await guest.must(inspect(`vessel spawn -P --oci-bundle=${guest.box.path("bundle")}`, files));

    expect(output.split("\n")).toEqual([
      ...["/sys/fs/cgroup", "67108864", "16777216", "33554432", "50", "50000 100000", "0", "20", "default 50"],
      "7:0 rbps=4096 wbps=max riops=max wiops=max",
    ]);
  });

  test("an ordinary user sets limits in a delegated cgroup, and is refused a controller that is not there", async () => {
    const delegated = `cd /sys/fs/cgroup; echo +pids >cgroup.subtree_control
      mkdir -p users/player/shell; echo +pids >users/cgroup.subtree_control; chown -R 61000 users/player
      echo $$ >users/player/shell/cgroup.procs; cd - >/dev/null`;
    const spawn = `player ${SPAWN} --read-only`;

    const output = await guest.must(`${delegated}; ${inspect(`${spawn} --property=TasksMax=9`, "pids.max")}`);

    expect(output).toBe("/sys/fs/cgroup/users/player\n9");
    expectRefusal(await guest.sh(`${delegated}; ${spawn} --property=MemoryMax=1G true`), "has no memory controller");
    expectRefusal(await guest.sh(`${spawn} --property=TasksMax=9 true`), "Vessel is not allowed to create a cgroup");
  });
}
