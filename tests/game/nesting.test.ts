// Containers inside ours, ours inside others, and systems that allow none.
import { expect } from "bun:test";
import * as needs from "../support/needs.ts";
import {
  afterMounting,
  compiler,
  containers,
  gameBox,
  outputOf,
  PRIVATE,
  RUNTIME,
  refusing,
  SYSTEMS,
} from "./support.ts";

const test = needs.testNeeding(containers, compiler, needs.program("bwrap"));
const INSIDE = [
  "--",
  "sh",
  "-ec",
  "cat /etc/debian_version; find -L /overrides/lib/*-gnu -type l 2>/dev/null || :; echo level >~/save; exit 7",
];

for (const [outerName, outer] of SYSTEMS) {
  for (const [innerName, inner] of SYSTEMS) {
    test(`a container on ${innerName} runs inside one on ${outerName}`, async () => {
      await using box = gameBox();
      const isRuntime = [...outer, ...inner].includes(RUNTIME);
      const first = ["wrap", ...outer, ...PRIVATE, "--"];
      const env = { PRESSURE_VESSEL_FILESYSTEMS_RO: needs.RUNTIME_TREE };

      const run = await box.vessel([...first, box.executable, "wrap", ...inner, ...INSIDE], { env });

      expect(run).toMatchObject({
        status: 7,
        stderr: "",
        stdout: box.read(`${isRuntime ? needs.RUNTIME_TREE : ""}/etc/debian_version`),
      });
      expect([box.exists("home/save"), box.exists("home/.var/app/com.steampowered.App70/save")]).toEqual([false, true]);
    });
  }

  test(`bwrap runs inside a container on ${outerName}`, async () => {
    await using box = gameBox();
    const bwrap = [
      "env",
      "LD_LIBRARY_PATH=/run/host/usr/lib/x86_64-linux-gnu",
      "/run/host/usr/bin/bwrap",
      "--clearenv",
      "--dev-bind",
      "/",
      "/",
      "--unshare-pid",
      "--proc",
      "/proc",
    ];

    expect(await outputOf(box.vessel(["wrap", ...outer, "--", ...bwrap, "echo", "ran"]))).toBe("ran\n");
  });
}

needs.testNeeding(
  containers,
  needs.root,
  needs.tree(needs.BOOKWORM),
)("wrap runs inside spawn", async () => {
  await using box = gameBox();
  const binds = [`--bind-ro=${box.path("bin")}:/tools`, `--bind-ro=${needs.RUNTIME_TREE}:/runtime`];
  const machine = ["spawn", "--quiet", "--pipe", "--ephemeral", "--register=no", "-D", needs.BOOKWORM, ...binds];
  const game = ["/tools/vessel", "wrap", "--runtime=/runtime", "--no-generate-locales", ...PRIVATE];

  const run = await box.vessel([...machine, "--", ...game, "cat", "/etc/debian_version"], { root: true });

  expect(run).toMatchObject({ status: 0, stdout: box.read(`${needs.RUNTIME_TREE}/etc/debian_version`) });
});

needs.testNeeding(containers, needs.root)("root gets a container too, without a user namespace", async () => {
  await using box = gameBox();
  const env = { HOME: box.path("root"), XDG_RUNTIME_DIR: undefined, XDG_CACHE_HOME: box.path("root/.cache") };
  await box.run(["mkdir", env.HOME], { root: true });

  const run = box.vessel(["wrap", RUNTIME, ...PRIVATE, "readlink", "/proc/self/ns/user"], { root: true, env });

  expect(await outputOf(run)).toBe(await outputOf(box.run(["readlink", "/proc/self/ns/user"])));
});

/** Words that show a command one setting of the kernel, which this kernel need not have. */
function withSetting(name, value) {
  return afterMounting(`mount -t tmpfs none /proc/sys/kernel; echo ${value} >/proc/sys/kernel/${name}`);
}

const REFUSALS = {
  "a limit of zero": [
    () => [
      "unshare",
      "--map-root-user",
      "sh",
      "-ec",
      'echo 1 >/proc/sys/user/max_user_namespaces; exec unshare --map-user=1 --map-group=1 "$@"',
      "sh",
    ],
    /turned off or used up.*\n.*sysctl user.max_user_namespaces=/,
  ],
  "Debian's sysctl": [
    async (box) => [...withSetting("unprivileged_userns_clone", 0), ...(await refusing(box, "unshare", "EPERM"))],
    /turned off for ordinary users.*\n.*sysctl kernel.unprivileged_userns_clone=1/,
  ],
  // AppArmor lets the namespace be made, and then denies the writing of its maps.
  AppArmor: [
    async (box) => [
      ...withSetting("apparmor_restrict_unprivileged_userns", 1),
      ...(await refusing(box, "write", "EACCES", [2, "deny".length])),
    ],
    /AppArmor denies user namespaces.*\n.*profile/,
  ],
};

for (const [cause, [forbidding, message]] of Object.entries(REFUSALS)) {
  test(`where ${cause} forbids user namespaces, wrap says so with a remedy, and adverb still works`, async () => {
    await using box = gameBox();
    const before = await forbidding(box);

    for (const words of [["--test"], ["true"], [RUNTIME, "true"]]) {
      const run = await box.run([...before, "vessel", "wrap", ...words]);

      expect(run).toMatchObject({ status: 1, stderr: expect.stringMatching(message) });
      expect(run.stderr).toStartWith("vessel wrap: Cannot create a container: ");
    }
    expect(await outputOf(box.run([...before, "vessel", "adverb", "true"]))).toBe("");
  });
}

test("--launcher starts a launcher in the container, which runs what it is sent there", async () => {
  await using box = gameBox();
  const socket = `${box.mkdir("sockets")}/launcher`;
  const flags = [RUNTIME, "--unshare-home", `--filesystem=${box.path("sockets")}`, "--terminate-timeout=10"];
  const server = box.start([box.alias("pressure-vessel-wrap"), ...flags, "--launcher", "--", `--socket=${socket}`]);
  await server.printed("dbus_address=");

  const run = await box.vessel(["launch", `--socket=${socket}`, "--terminate", "--", "cat", "/etc/debian_version"]);

  expect(run.stdout).toBe(box.read(`${needs.RUNTIME_TREE}/etc/debian_version`));
  expect((await server.result).status).toBe(0);
});
