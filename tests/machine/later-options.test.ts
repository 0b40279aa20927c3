// What systemd-nspawn has gained since version 255.
import { expect } from "bun:test";
import * as fs from "node:fs";
import { join } from "node:path";
import { until } from "../support/child.ts";
import * as needs from "../support/needs.ts";
import { PLAYER } from "../support/player.ts";
import { ANY_ROOT, EVERYONE, hostTest, ROOT, SINGLE_ID, stop } from "./host.ts";
import { compile } from "./small-tree.ts";
import { Terminal } from "./terminal.ts";

const BOTH = [ANY_ROOT, SINGLE_ID];
const JOURNAL_REMOTE = "/lib/systemd/systemd-journal-remote";
const WITH_BOOKWORM = { needs: [needs.tree(needs.BOOKWORM)] };
const FAMILY = { unix: 1, inet: 2, inet6: 10 };
const SOCKET = 41;
const SOCK_DGRAM = 2;

hostTest([ROOT, SINGLE_ID], "--uid names the user, and so does --user when a name follows it", async (host) => {
  for (const flags of [["--uid=alice"], ["--uid", "alice"], ["--user=alice"], ["--user", "alice"], ["--us", "alice"]])
    expect(await host.output(flags, "id -u")).toBe("1000");
});

hostTest([ROOT, SINGLE_ID], "--user alone isolates ids and network, and --system is root's", async (host) => {
  expect(
    await host.output(["--user", "--"], "id -u; ls /sys/class/net; grep -c 4294967295 /proc/self/uid_map || :"),
  ).toBe("0\nlo\n0");
  if (host.isRootless) expect(await host.refusal(["--system"])).toContain("Cannot use --system without root");
  else expect(await host.output(["--system", "--no-ask-password", "--register=auto"], "id -u")).toBe("0");
});

hostTest(ROOT, "new options leave the abbreviations of earlier ones as they were", async (host) => {
  const flags = [
    "--sys=~sync",
    "--system=~sync",
    "--private-users-o=off",
    "--res=off",
    "--ma=box",
    "--bind-u=player",
    "-U",
  ];

  expect(await host.output(flags, "hostname; ls /run/host/home")).toBe("box\nplayer");
});

hostTest(ROOT, "--private-users=managed picks a range, and delegation is refused by name", async (host) => {
  const managed = await host.output(
    ["--private-users=managed", "--private-users-delegate=0"],
    "cat /proc/self/uid_map",
  );

  expect(managed).toBe(await host.output(["-U"], "cat /proc/self/uid_map"));
  expect(await host.refusal(["--private-users=managed", "--private-users-delegate=1"])).toContain(
    "systemd-nsresourced",
  );
});

hostTest(BOTH, "--restrict-address-families allows and forbids sockets, in a file too", async (host) => {
  const script = Object.values(FAMILY)
    .map((family) => `probe call ${SOCKET} ${family} ${SOCK_DGRAM} 0`)
    .join("; ");
  const works = async (...lists) => {
    const output = await host.output(
      lists.map((list) => `--restrict-address-families=${list}`),
      `${script}; :`,
    );
    return output.split("\n").map((line) => line === "ok");
  };
  const [, , hasIpv6] = await works();

  expect(await works("AF_UNIX")).toEqual([true, false, false]);
  expect(await works("AF_UNIX", "AF_INET AF_INET6", "~AF_INET")).toEqual([true, false, hasIpv6]);
  expect(await works("~AF_LOCAL")).toEqual([false, true, hasIpv6]);
  expect(await works("none")).toEqual([false, false, false]);
  expect(await works("none", "")).toEqual([true, true, hasIpv6]);
  expect(await host.refusal(["--restrict-address-families=AF_NONE"])).toContain("not an address family");
  expect(await host.refusal(["--restrict-address-families=none"], { env: { SYSTEMD_SECCOMP: "0" } })).toContain(
    "SYSTEMD_SECCOMP",
  );
  host.write("trees/small.nspawn", "[Exec]\nRestrictAddressFamilies=AF_INET");
  expect(await works()).toEqual([false, true, false]);
});

hostTest(
  ANY_ROOT,
  "NamespacePath joins a network, and a mistake in a key that isolates stops the start",
  async (host) => {
    const holder = host.start(["unshare", "--net", "sh", "-c", "echo $$; exec sleep 100"]);
    await holder.printed("\n");
    const namespace = `/proc/${holder.stdout.trim()}/ns/net`;
    host.put("/run/systemd/nspawn/small.nspawn", `[Network]\nNamespacePath=${namespace}`);
    expect(await host.output([], "readlink /proc/self/ns/net")).toBe(fs.readlinkSync(namespace));

    for (const line of [
      "Network]\nPrivate=ye",
      "Exec]\nPrivateUsers=pik",
      "Exec]\nDropCapability=CAP_SYS_ADMN",
      "Files]\nReadOnly=tru",
    ]) {
      host.put("/run/systemd/nspawn/small.nspawn", `[${line}`);
      expect(await host.refusal([])).toContain("line 2");
    }
  },
);

hostTest(BOTH, "with --boot, each KEY=VALUE without a dot is a variable of init's", async (host) => {
  const tree = host.makeTree("trees/booted", {
    "sbin/init": '#!/bin/sh\necho "$my_key|$B|$*"; env | grep -c unit || :\n',
  });

  const { stdout } = await host.spawn(["-bPD", tree, "-EB=typed", "my-key=a=b", "B=word", "systemd.unit=x"]);

  expect(stdout).toBe("a=b|typed|my-key=a=b B=word systemd.unit=x\n0\n");
});

hostTest(
  ROOT,
  "--bind-user needs no user namespace, and takes a shell and groups",
  async (host) => {
    const flags = ["-xD", host.bookworm, "--bind-user=player"];
    const script = "getent passwd player | cut -d: -f7; id -Gn player";

    expect(await host.output([...flags, "--bind-user-shell=/bin/dash", "--bind-user-group=users"], script)).toBe(
      "/bin/dash\nplayer users",
    );
    expect(await host.output([...flags, "-U", "--bind-user-shell=yes"], script)).toBe("/bin/sh\nplayer");
    expect(await host.output([...flags, "-u", "player"], "touch ~/made; stat -c %U ~/made")).toBe("player");
    expect(fs.statSync(host.path("home/made")).uid).toBe(PLAYER.uid);
    expect(await host.refusal(["--bind-user-group=users"])).toContain("without --bind-user");
  },
  WITH_BOOKWORM,
);

hostTest(EVERYONE, "--cleanup removes what a killed run left, and leaves a running machine alone", async (host) => {
  const cleanUp = (...flags) => host.spawn(["--cleanup", ...flags]);
  const files = () => host.leftovers().filter((left) => !left.startsWith("/sys/fs/cgroup"));
  const machine = await host.keepRunning(["-xUM", "box"]);
  const held = files();
  expect(await cleanUp("-M", "box", "-D", host.tree)).toMatchObject({ status: 0, stderr: "" });
  expect(files()).toEqual(held);

  machine.kill("SIGKILL");
  await machine.result;
  await until(() => host.processes().length === 0);
  expect(files()).not.toEqual([]);

  expect(await cleanUp("-M", "box", "-D", host.tree)).toMatchObject({ status: 0, stdout: "", stderr: "" });
  expect(files()).toEqual([]);
  expect(await cleanUp("--machine=absent")).toMatchObject({ status: 0, stderr: "" });
  expect((await cleanUp()).stderr).toContain("no machine was given");
  await host.output([], "true");
});

hostTest(BOTH, "Ctrl-] twice, and then r or p, asks init to reboot or to power off", async (host) => {
  const script = "trap 'echo rebooting' 39; trap 'exit 7' 38; echo ready; while :; do sleep 1 & wait; done";
  using terminal = new Terminal(host, ["vessel", "spawn", "-D", host.tree, "sh", "-c", script], {});
  await terminal.shows("ready");

  terminal.type("\x1d\x1dr");
  await terminal.shows("rebooting");
  await until(() => terminal.modes !== terminal.originalModes);
  terminal.type("\x1d\x1dp");

  expect((await terminal.program.result).status).toBe(7);
  expect(terminal.modes).toBe(terminal.originalModes);
});

hostTest(BOTH, "a console gets the caller's colour settings, and a pipe does not", async (host) => {
  const env = { COLORTERM: "truecolor", NO_COLOR: "1" };
  const script = 'echo "[$COLORTERM|$NO_COLOR]"';

  expect((await host.inside(["--console=read-only"], script, { env })).stdout).toContain("[truecolor|1]");
  expect(await host.output([], script, { env })).toBe("[|]");
});

hostTest(ROOT, "a command that can never leave its user reads credentials, and no other user does", async (host) => {
  const read = async (...flags) =>
    (await host.inside(["--set-credential=key:secret", "--uid=alice", ...flags], "cat $CREDENTIALS_DIRECTORY/key"))
      .stdout;

  expect(await read("--no-new-privileges=yes")).toBe("secret");
  expect(await read()).toBe("");
  expect(await read("--no-new-privileges=yes", "--as-pid2")).toBe("");
});

hostTest(BOTH, "descriptors that PID 1 stores reach our service manager", async (host) => {
  const store = host.write(
    join(host.tree, "usr/bin/store"),
    compile("-static", join(import.meta.dirname, "store.c")),
    0o755,
  );
  const env = { NOTIFY_SOCKET: host.path("manager") };
  const manager = host.start([store, "receive", env.NOTIFY_SOCKET]);
  await until(() => host.exists("manager"));

  await host.output([], "exec store send 'FDSTORE=1\nFDNAME=state\nMAINPID=1' /usr/lib/os-release", { env });

  await manager.printed("STOPPING");
  expect(manager.stdout).toContain("FDSTORE=1\nFDNAME=state\ndescriptor: ID=small\n");
  expect(manager.stdout).not.toContain("MAINPID");
});

hostTest(
  BOTH,
  "--forward-journal stores on the host what the container sends to the socket that its credential names",
  async (host) => {
    const entry = `__REALTIME_TIMESTAMP=${Date.now()}000\\n__MONOTONIC_TIMESTAMP=1\\n_BOOT_ID=${"1".repeat(32)}\\nMESSAGE=hello\\n\\n`;
    const script = `printf '${entry}' | /mnt/usr/bin/socat -u - UNIX-CONNECT:$(cat $CREDENTIALS_DIRECTORY/journal.forward_to_socket)`;
    const withSocat = ["--bind-ro=/usr:/mnt/usr", "--bind-ro=/usr/lib", "--bind-ro=/lib64", "-M", "box"];

    for (const [given, file] of [
      ["logs", "logs/remote-box.journal"],
      ["one.journal", "one.journal"],
    ]) {
      await host.inside([...withSocat, `--forward-journal=${host.path(`home/${given}`)}`], script);
      const { stdout } = await host.run(["journalctl", "--output=cat", `--file=${host.path(`home/${file}`)}`]);
      expect(stdout).toBe("hello\n");
    }
  },
  { needs: [needs.file(JOURNAL_REMOTE), needs.program("socat", "journalctl")] },
);

hostTest(
  ANY_ROOT,
  "limits for a forwarded journal are passed on, or refused where the program would ignore them",
  async (host) => {
    const limits = [
      "--forward-journal-max-use=1M",
      "--forward-journal-keep-free=2K",
      "--forward-journal-max-file-size=3",
      "--forward-journal-max-files=4",
    ];
    const flags = [`--forward-journal=${host.path("home/logs")}`, ...limits];
    const program = host.write("remote", "#!/bin/sh\n", 0o755);
    await host.administer(`mount --bind ${program} ${JOURNAL_REMOTE}`);
    expect(await host.refusal(flags)).toContain("too old");
    expect(await host.refusal(limits)).toContain("Add --forward-journal");

    fs.appendFileSync(program, '/bin/cat "$SYSTEMD_JOURNAL_REMOTE_CONFIG_FILE"\n');
    const withSocat = ["--bind-ro=/usr:/mnt/usr", "--bind-ro=/usr/lib", "--bind-ro=/lib64"];
    const { stderr } = await host.inside(
      [...flags, ...withSocat],
      "/mnt/usr/bin/socat -u /dev/null UNIX-CONNECT:/run/host/journal/socket",
    );

    expect(stderr).toBe("[Remote]\nMaxUse=1048576\nKeepFree=2048\nMaxFileSize=3\nMaxFiles=4\n");
  },
  { needs: [needs.file(JOURNAL_REMOTE), needs.program("socat")] },
);

function makeStack(host, name) {
  const stack = host.mkdir(`trees/${name}.mstack`);
  const write = (path, content) => host.write(join(stack, path), content);
  host.symlink(host.tree, join(stack, "layer@1"));
  write("layer@9/usr/which", "nine");
  write("layer@10/usr/which", "ten");
  write("bind@srv-my\\x2ddata/file", "bound");
  write("robind@mnt/file", "fixed");
  return stack;
}

hostTest(BOTH, "--mstack stacks layers in version order, with a writable one and binds on top", async (host) => {
  const stack = makeStack(host, "app");
  host.mkdir(join(stack, "rw"));
  const run = async (flags, script) => await host.spawn(["-P", `--mstack=${stack}`, ...flags, "sh", "-c", script]);
  const script =
    "hostname; cat /usr/which /srv/my-data/file /mnt/file; touch /new /srv/my-data/new; touch /mnt/new 2>&1";

  expect((await run([], script)).stdout).toMatch(/^app\ntenboundfixed.*Read-only/);
  expect(await run(["-x"], "rm /new /srv/my-data/new && touch /gone")).toMatchObject({ status: 0, stderr: "" });
  expect((await run(["--read-only"], "ls /new /srv/my-data/new; touch /more")).stderr).toMatch(/^touch.*Read-only/);
  expect(["rw/data/new", "rw/data/gone", "layer@1/new"].map((path) => host.exists(join(stack, path)))).toEqual([
    true,
    false,
    false,
  ]);
});

hostTest(
  ANY_ROOT,
  "a mount stack is found by name, may have a root of its own, and has one writer at a time",
  async (host) => {
    const stack = makeStack(host, "app");
    host.mkdir(join(stack, "root"));
    await host.administer(`mkdir -p /var/lib/machines; ln -s ${stack} /var/lib/machines/app.mstack`);
    const script = "cat /usr/which; touch /mine; touch /usr/new 2>&1; echo running; exec sleep 100";

    const machine = host.start([host.executable, "spawn", "-PM", "app", "sh", "-c", script]);
    await until(() => machine.stdout.includes("running") || !machine.isRunning);

    expect(machine.stdout + machine.stderr).toMatch(/^ten.*Read-only/);
    expect(host.exists(join(stack, "root/mine"))).toBe(true);
    expect((await host.spawn(["-PM", "app", "true"])).stderr).toContain("busy");
    await stop(machine);
    for (const [name, cause] of [
      ["layer@2.raw", "is a disk image"],
      ["layr@2", "is not one of"],
    ]) {
      const path = host.write(join(stack, name), "");
      expect((await host.spawn([`--mstack=${stack}`, "true"])).stderr).toContain(cause);
      fs.rmSync(path);
    }
  },
);
