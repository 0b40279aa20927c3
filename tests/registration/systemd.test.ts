import { afterAll, afterEach, beforeAll, describe, expect } from "bun:test";
import { expectRefusal, outputOf, ownHost } from "../support/host.ts";
import { BOOKWORM, testNeeding, tree } from "../support/needs.ts";
import { joinCgroup, Outer } from "./outer.ts";

const lacking = ownHost ?? tree(BOOKWORM);
const test = testNeeding(lacking);
const outer = new Outer();

beforeAll(() => lacking ?? outer.boot());
afterAll(() => outer.stop());

const SMALL = "vessel spawn -PD /var/lib/machines/small";
const MACHINES = "machinectl list --no-legend | cut -d' ' -f1 | xargs";
const NOTHING_LEFT = `${MACHINES}; systemctl list-units --all --no-legend --type=scope | grep -v init.scope`;

// So that one failure does not fail the rest.
afterEach(() => lacking ?? outer.sh(`for name in $(${MACHINES}); do machinectl kill --signal=KILL $name; done`));

/** Runs `work` while a container with these options does, and checks that nothing of it stays. */
async function withContainer(options, work, prefix = "exec") {
  const container = outer.start(`${prefix} ${SMALL} ${options} sh -c 'echo ready; cat'`, { input: "open" });
  try {
    await container.printed("ready");
    await work(container);
  } finally {
    container.stdin.end();
    await container.result;
  }
  await outer.eventually(NOTHING_LEFT, "");
}

function show(unit, properties) {
  return outer.must(`systemctl show '${unit}' --property=${properties} | sort | xargs`);
}

async function awaitBoot(name) {
  await outer.eventually(`systemctl --machine=${name} is-active multi-user.target`, "active");
}

describe("machined", () => {
  test("a container is registered by default, in a scope of its own", async () => {
    const uuid = "0123456789abcdef0123456789abcdef";
    await withContainer(`-M my-box -n --uuid=${uuid}`, async () => {
      const fields = await outer.must("machinectl show my-box");
      const leader = /^Leader=(\d+)/m.exec(fields)[1];

      expect(await outer.must(MACHINES)).toBe("my-box");
      expect(await outer.must("machinectl status my-box")).toContain("Iface: ve-my-box");
      expect(fields.split("\n")).toEqual(
        expect.arrayContaining([
          ...[`Id=${uuid}`, "Class=container", "Service=systemd-nspawn"],
          ...["RootDirectory=/var/lib/machines/small", "Unit=machine-my\\x2dbox.scope"],
        ]),
      );
      expect(await outer.must(`cat /proc/${leader}/cgroup`)).toMatch(
        /^0::\/machine.slice\/machine-my\\x2dbox.scope\/payload$/m,
      );
    });
  });

  test("a name that is taken is refused, and free again as soon as its container has ended", async () => {
    await withContainer("-M twin", async () => {
      expectRefusal(await outer.sh(`${SMALL} -M twin true`), "already has a machine or scope of that name");
      expect(await outer.must(MACHINES)).toBe("twin");
    });

    await outer.must(`for register in yes yes no no; do ${SMALL} -M twin --register=$register true; done`);
  });

  test("machinectl terminate ends a container that has no init", async () => {
    await withContainer("-M doomed", async (container) => {
      await outer.must("machinectl terminate doomed");

      expect((await container.result).status).toBe(1);
    });
  });

  test("machinectl shell, bind, reboot and poweroff work on a booted container", async () => {
    const container = outer.start("exec vessel spawn -qbM full");
    await awaitBoot("full");

    await outer.must(
      "mkdir /srv/shared; echo handed in >/srv/shared/note; machinectl bind --mkdir full /srv/shared /mnt/in",
    );
    expect(await outer.must("machinectl -q shell full /bin/sh -c 'hostname; cat /mnt/in/note'")).toMatch(/handed in/);

    const leader = await outer.must("machinectl show full --property=Leader --value");
    await outer.must("machinectl reboot full");
    await outer.eventually(`machinectl show full --property=Leader --value | grep -cvx ${leader}`, "1");
    await awaitBoot("full");
    await outer.must("machinectl poweroff full");

    expect(await container.result).toMatchObject({ status: 0, stderr: "" });
    await outer.eventually(NOTHING_LEFT, "");
  });

  test("without machined a container gets a plain scope, unless --register=yes insists", async () => {
    await outer.must("systemctl mask --now --runtime systemd-machined dbus-org.freedesktop.machine1 2>&1");
    try {
      expect(await outer.must(`${SMALL} -M plain sh -c 'echo ran'`)).toBe("ran");
      expectRefusal(await outer.sh(`${SMALL} --register=yes true`), 'Cannot register "small" with systemd');
    } finally {
      await outer.must("systemctl unmask --runtime systemd-machined dbus-org.freedesktop.machine1 2>&1");
    }
  });
});

describe("scopes", () => {
  const LIMITS = "--property=MemoryMax=1G --property=TasksMax=50 --property=CPUQuota=50% --property=CPUWeight=20";

  for (const [register, unit] of Object.entries({ yes: "machine-a.scope", no: "a.scope" })) {
    test(`--slice and --property reach the scope with --register=${register}`, async () => {
      const others = "--property=IPAccounting=yes --property=Description=Mine --property=TimeoutStopSec=2min";
      await withContainer(`-M a --register=${register} --slice=games ${LIMITS} ${others}`, async () => {
        expect(await show(unit, "Slice,MemoryMax,TasksMax,CPUQuotaPerSecUSec,CPUWeight")).toBe(
          "CPUQuotaPerSecUSec=500ms CPUWeight=20 MemoryMax=1073741824 Slice=games.slice TasksMax=50",
        );
        expect(await show(unit, "IPAccounting,Description,TimeoutStopUSec,DevicePolicy,Delegate")).toBe(
          "Delegate=yes Description=Mine DevicePolicy=closed IPAccounting=yes TimeoutStopUSec=2min",
        );
        expect(await outer.must(MACHINES)).toBe(register === "yes" ? "a" : "");
      });
    });
  }

  test("a property that systemd does not know stops the start", async () => {
    expectRefusal(await outer.sh(`${SMALL} --property=Colour=blue echo started`), "Colour=blue");
    await outer.eventually(NOTHING_LEFT, "");
  });

  test("stopping the scope sends the kill signal", async () => {
    const script = 'trap "exit 42" USR1; echo ready; while sleep 0.1; do :; done';
    const container = outer.start(`exec ${SMALL} -M s --register=no --kill-signal=USR1 sh -c '${script}'`);
    await container.printed("ready");

    await outer.must("systemctl stop s.scope");

    expect((await container.result).status).toBe(42);
  });

  test("without the system bus the manager is asked directly", async () => {
    const noBus = "exec env DBUS_SYSTEM_BUS_ADDRESS=unix:path=/run/no-bus";
    await withContainer(
      "-M b --property=TasksMax=9",
      async () => {
        expect(await show("b.scope", "Slice,TasksMax")).toBe("Slice=machine.slice TasksMax=9");
      },
      noBus,
    );
  });

  test("--keep-unit registers the unit that Vessel was started in, and makes no scope", async () => {
    await withContainer(
      "-M kept --keep-unit --property=TasksMax=9",
      async (container) => {
        expect(await outer.must("machinectl show kept --property=Unit --value")).toBe("mine.scope");
        expect(await show("mine.scope", "TasksMax")).not.toBe("TasksMax=9");
        expect(container.stderr).toContain("With --keep-unit, a slice and resource limits have no effect");
      },
      "exec systemd-run --quiet --scope --unit=mine --property=Delegate=yes",
    );
  });

  test("an ordinary user's limits go to that user's manager", async () => {
    await outer.must(`useradd --uid 1500 player; chmod 755 /var/lib/machines; install -d -m 700 -o player /run/player
      systemd-run -q --unit=manager --uid=player -p Type=notify -p Delegate=yes -E XDG_RUNTIME_DIR=/run/player \\
        /lib/systemd/systemd --user`);
    const asPlayer = "setpriv --reuid=player --regid=player --clear-groups env XDG_RUNTIME_DIR=/run/player";
    // As from a terminal that the user's manager has started.
    const enter = `cd /; ${joinCgroup("", "system.slice/manager.service/init.scope")}; exec`;

    await withContainer(
      "-M own --read-only --slice=games --property=TasksMax=9",
      async () => {
        const shown = await outer.must(`${asPlayer} systemctl --user show own.scope --property=Slice,TasksMax | xargs`);
        expect(shown).toBe("Slice=games.slice TasksMax=9");
      },
      `${enter} ${asPlayer}`,
    );
  });
});

test("the stock systemd-nspawn@.service starts, restarts and stops a machine", async () => {
  const service = "systemd-nspawn@full.service";

  await outer.must("machinectl start full");
  await awaitBoot("full");

  expect(await outer.must(`readlink /proc/$(systemctl show ${service} --property=MainPID --value)/exe`)).toBe(
    "/usr/bin/systemd-nspawn",
  );
  expect(await outer.must("systemd-nspawn --version")).toContain("vessel");
  expect(await outer.must("machinectl show full --property=Unit --value")).toBe(service);
  expect(await outer.must("ls /sys/class/net")).toContain("ve-full");
  expect(await outer.must("machinectl -q shell full /bin/cat /proc/self/uid_map")).toMatch(/^0 +[1-9]\d+ +65536$/);

  await outer.must("machinectl reboot full");
  await outer.eventually(`systemctl show ${service} --property=NRestarts --value`, "1");
  await awaitBoot("full");
  await outer.must(`systemctl stop ${service}`);

  expect(await show(service, "ActiveState,Result")).toBe("ActiveState=inactive Result=success");
  expect(outputOf(await outer.sh("ls /sys/class/net"))).toBe("lo");
  await outer.eventually(NOTHING_LEFT, "");
});
