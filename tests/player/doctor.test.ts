import { expect } from "bun:test";
import * as needs from "../support/needs.ts";
import { sandbox } from "../support/sandbox.ts";
import { appBlock, layOutSteam, localConfig, STEAM } from "./steam.ts";

const test = needs.testNeeding(needs.userNamespaces);

/** `setUp` is run first, as root of namespaces of its own. */
async function diagnose(box, { setUp, env } = {}) {
  const inNamespace = ["unshare", "-rm", "sh", "-ec", `${setUp}; exec setpriv --bounding-set=-all "$@"`, "sh"];
  const run = await box.run([...(setUp ? inNamespace : []), box.executable, "doctor", "--json"], { env });
  const findings = JSON.parse(run.stdout);
  for (const { status, remedy } of findings) expect(remedy === null).toBe(status === "ok");
  return { status: run.status, about: (topic) => findings.filter((finding) => finding.topic === topic) };
}

test("a sound system passes, and the check leaves nothing in the home", async () => {
  await using box = sandbox();
  layOutSteam(box);

  const run = await box.vessel(["doctor"]);

  expect(run.status).toBe(0);
  for (const topic of ["User namespaces", "overlayfs", "Trial container", "Steam"])
    expect(run.stdout).toContain(`ok       ${topic}: `);
  expect(run.stdout).toContain("(games: 2, accounts: 1)");
  expect(box.list("home")).toEqual([".local", ".steam"]);
});

test("user namespaces that are turned off are a failure that names the sysctl", async () => {
  await using box = sandbox();

  const { status, about } = await diagnose(box, { setUp: "echo 0 >/proc/sys/user/max_user_namespaces" });

  expect(status).toBe(1);
  expect(about("User namespaces")).toMatchObject([
    { status: "failure", remedy: expect.stringContaining("max_user_namespaces") },
  ]);
});

test("where AppArmor denies them, the remedy is a profile for the installed program", async () => {
  await using box = sandbox();
  box.env.HOME = box.mkdir("a [home]*");
  await box.vessel(["install"]);
  // Root without CAP_SETFCAP may not map itself, which fails just where AppArmor does.
  const setUp = "mount -t tmpfs tmpfs /proc/sys/kernel; echo 1 >/proc/sys/kernel/apparmor_restrict_unprivileged_userns";

  const [finding] = (await diagnose(box, { setUp })).about("User namespaces");

  const profile = (await box.vessel(["doctor", "--apparmor-profile"])).stdout;
  expect(profile).toContain(
    String.raw`profile vessel "${box.root}/a \133home\135\052/.steam/vessel.d/bin/vessel" flags=(unconfined) {`,
  );
  expect(finding).toMatchObject({ status: "failure", remedy: expect.stringContaining(profile.trimEnd()) });
});

test("a noexec library, a vanished program and a bad profile are failures", async () => {
  await using box = sandbox();
  layOutSteam(box, localConfig(appBlock(440, "/gone/vessel run -- %command%")));
  box.write("home/.config/vessel/config.toml", "[app.620]\nofline = true");
  const disk = box.mkdir("disk");
  box.write(`${STEAM}/config/libraryfolders.vdf`, `"libraryfolders" { "1" "${disk}" }`);

  const { about } = await diagnose(box, { setUp: `mount -t tmpfs -o noexec tmpfs ${disk}; mkdir ${disk}/steamapps` });

  expect(about("Steam library")[1]).toMatchObject({
    status: "failure",
    detail: expect.stringContaining(`"${disk}", which is mounted noexec`),
  });
  expect(about("Launch options")).toMatchObject([
    { status: "failure", detail: expect.stringContaining("/gone/vessel") },
  ]);
  expect(about("Profiles")).toMatchObject([{ status: "failure", detail: expect.stringContaining("line 2") }]);
});

test("a socket is found where it is, and missed where a variable names none", async () => {
  await using box = sandbox();
  const server = Bun.listen({ unix: box.path("run/wayland-5"), socket: { data() {} } });

  const { about } = await diagnose(box, { env: { WAYLAND_DISPLAY: "wayland-5", DISPLAY: ":59999" } });
  server.stop();

  expect(about("Wayland")).toMatchObject([{ status: "ok", detail: box.path("run/wayland-5") }]);
  expect(about("X11")).toMatchObject([{ status: "warning", detail: expect.stringContaining("X59999") }]);
});

const LAVAPIPE = "/usr/lib/x86_64-linux-gnu/libvulkan_lvp.so";

needs.testNeeding(needs.userNamespaces, needs.file(LAVAPIPE))(
  "drivers are listed by architecture, and a missing dependency is named",
  async () => {
    await using box = sandbox();
    const withDriver = async (library_path) => {
      const manifest = { file_format_version: "1.0.0", ICD: { library_path, api_version: "1.3.0" } };
      return (
        await diagnose(box, { env: { VK_DRIVER_FILES: box.write("driver.json", JSON.stringify(manifest)) } })
      ).about("Vulkan, 64-bit");
    };
    const image = Buffer.from(await Bun.file(LAVAPIPE).arrayBuffer());
    image.write("libX.so.6", image.indexOf("\0libc.so.6\0") + 1);

    expect(await withDriver(LAVAPIPE)).toMatchObject([{ status: "ok", detail: "libvulkan_lvp.so" }]);
    expect(await withDriver(box.write("broken.so", image))).toMatchObject([
      { status: "warning", detail: "there is no driver" },
      { status: "warning", detail: expect.stringContaining("needs libX.so.6") },
    ]);
  },
);
