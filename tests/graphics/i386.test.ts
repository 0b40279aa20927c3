// The machine's real 32-bit drivers. The shared trees have no 32-bit glibc, so the runtime is a stand-in.
import { expect } from "bun:test";
import { realpathSync } from "node:fs";
import { join } from "node:path";
import { file, program, succeeds, testNeeding, userNamespaces } from "../support/needs.ts";
import { add32Bits, LIB32, output, standIns } from "./stand-ins.ts";

const DRIVERS = [`${LIB32}/dri/swrast_dri.so`, `${LIB32}/libvulkan_lvp.so`, "/usr/lib32/crt1.o"];
const FROM_HOST = { options: ["--graphics-provider=/"] };

const test = testNeeding(userNamespaces, program("gcc", "ldd", "ldconfig", "readelf"), ...DRIVERS.map(file));

async function expectDriversToRun(scene) {
  const compile = (name, ...more) =>
    output(["gcc", "-m32", "-o", join(scene.box.cwd, `${name}32`), join(import.meta.dirname, `${name}.c`), ...more]);
  compile("probe");
  compile("vulkan-device", `${LIB32}/libvulkan.so.1`);
  const script = "./probe32 libGLX_mesa.so.0 /overrides/lib/i386-linux-gnu/dri/swrast_dri.so; ./vulkan-device32";
  const env = { VK_DRIVER_FILES: "/usr/share/vulkan/icd.d/lvp_icd.i686.json" };

  expect(await scene.inside(script, { ...FROM_HOST, env })).toEqual([
    `/run/host${realpathSync(`${LIB32}/libGLX_mesa.so.0`)}`,
    `/run/host${LIB32}/dri/swrast_dri.so`,
    expect.stringContaining("llvmpipe"),
  ]);
}

test("the host's 32-bit Mesa is captured with every library that it needs", async () => {
  await using scene = standIns();
  add32Bits(scene);
  const directory = "/overrides/lib/i386-linux-gnu";
  const script = `cd ${directory}; for name in *.so* */*.so*; do echo "$name $(readlink "$name")"; done`;
  const links = new Map((await scene.inside(script, FROM_HOST)).map((line) => line.split(" /run/host")));

  expect([...links.keys()]).toEqual(
    expect.arrayContaining(["libGL.so.1", "libc.so.6", "dri/swrast_dri.so", "vulkan/libvulkan_lvp.so"]),
  );
  for (const path of links.values()) {
    const report = output(["readelf", "--file-header", "--dynamic", path]);
    const needed = Array.from(report.matchAll(/\(NEEDED\).*\[(.*)\]/g), (match) => match[1]);
    expect(report).toContain("Intel 80386");
    expect(needed.filter((name) => !links.has(name) && name !== "ld-linux.so.2")).toEqual([]);
  }
  const rest = 'readlink /lib/ld-linux.so.2; echo "$LIBGL_DRIVERS_PATH"; cat /overrides/share/vulkan/icd.d/lvp*i686*';
  const [loader, drivers, ...manifest] = await scene.inside(rest, FROM_HOST);
  expect(loader).toBe(`/run/host${realpathSync("/lib/ld-linux.so.2")}`);
  expect(drivers).toBe(`/overrides/lib/x86_64-linux-gnu/dri:${directory}/dri`);
  expect(JSON.parse(manifest.join("")).ICD).toMatchObject({
    library_path: `/run/host${LIB32}/libvulkan_lvp.so`,
    library_arch: "32",
  });
  // Not every kernel runs 32-bit programs. On one that does not, readelf above has stood in for the loader.
  if (succeeds(["/lib/ld-linux.so.2", "--version"])) await expectDriversToRun(scene);
});
