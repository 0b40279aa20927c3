// Other tests are worth only as much as the stand-in is strict.
import { expect } from "bun:test";
import { gameBox } from "../game/support.ts";
import * as needs from "../support/needs.ts";
import { installSteam, valve, withoutLoaderNoise } from "./valve.ts";

const test = needs.testNeeding(valve);

test("the stand-in for Valve's container pairs the overlay, and shares only the home and what it is told", async () => {
  await using box = gameBox();
  const steam = await installSteam(box);
  const [named, other] = [box.write("named/file", "named\n"), box.write("other/file", "")];
  const env = { PRESSURE_VESSEL_FILESYSTEMS_RO: `${named}:/etc/debian_version` };
  const script = `grep -o 'ubuntu12_../.*' /proc/self/maps | sort -u; cat ${named}; echo $container
    test -e ${other} || test -e /etc/debian_version || test -w ${named} || exit 7`;

  const { status, stdout, stderr } = await steam.launch(["sh", "-c", script], { env });

  expect(withoutLoaderNoise(stderr)).toMatch(/^.*Not sharing path "\/etc\/debian_version".*\n$/);
  expect(stdout).toBe("ubuntu12_64/gameoverlayrenderer.so\nnamed\npressure-vessel\n");
  expect(status).toBe(7);
  expect(steam.traces()).toHaveLength(1);
  expect(steam.traces()[0].arguments).toContain(`--ld-preloads=${steam.env.LD_PRELOAD}`);
});

test("the depot's scripts start Vessel in its place when PRESSURE_VESSEL_PREFIX says so", async () => {
  await using box = gameBox();
  const steam = await installSteam(box);
  box.alias("pressure-vessel-unruntime");

  const { stdout, stderr } = await steam.launch(["cat", "/etc/os-release"], {
    env: { PRESSURE_VESSEL_PREFIX: box.root },
  });

  expect(withoutLoaderNoise(stderr)).toBe("");
  expect(stdout).toContain(needs.RUNTIME_CODENAME);
  expect(steam.traces()).toEqual([]);
});
