// What ten times the input costs.
import $, { type Path } from "dax";
import { type Contender, race } from "./measure.ts";
import { printHeading, printRow, time } from "./report.ts";
import { TREES, type Workspace } from "./workspace.ts";

const FACTOR = 10;
const ROUNDS = 21;
const FILES_PER_DIRECTORY = 100;
/** Any small library will do, as nothing loads it. */
const STAND_IN_DRIVER = $.path("/usr/lib/x86_64-linux-gnu/libz.so.1");

function upTo(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index + 1);
}

function printGrowth(title: string, count: number, make: (count: number) => Contender): void {
  const [small, large] = race(make(count), make(count * FACTOR), ROUNDS);
  printRow(title, `${count}: ${time(small)}`, `${count * FACTOR}: ${time(large)}`, (large / small).toFixed(2));
}

function addFiles(directory: Path, count: number): void {
  for (const index of upTo(count)) {
    const parent = directory.join(String(Math.floor(index / FILES_PER_DIRECTORY)));
    parent.ensureDirSync().join(String(index)).writeTextSync("");
  }
}

async function benchRuntimeSize(workspace: Workspace): Promise<void> {
  const [small, large] = [TREES.join("bullseye"), workspace.root.join("large-runtime")];
  const files = (await $`find ${small.join("usr")}`.lines()).length;
  await $`/bin/cp -a --reflink=auto ${small} ${large}`;
  addFiles(large.join("usr/share/more"), files * (FACTOR - 1));
  await $`sync`;

  printGrowth("Files in the runtime, warm", files, (count) => workspace.warmGame(count === files ? small : large));
  printGrowth("Files in the runtime, cold", files, (count) => workspace.coldGame(count === files ? small : large));
}

/** Half are Vulkan drivers, and half layers. Each has a library of its own. */
function homeWithDrivers(workspace: Workspace, count: number): Path {
  const home = workspace.newHome();
  const vulkan = home.join(".local/share/vulkan");
  for (const index of upTo(count)) {
    const library = STAND_IN_DRIVER.copyFileSync(vulkan.ensureDirSync().join(`libdriver${index}.so`));
    const common = { library_path: library.toString(), api_version: "1.3.0" };
    const layer = {
      ...common,
      name: `VK_LAYER_${index}`,
      type: "GLOBAL",
      implementation_version: "1",
      description: "",
    };
    const [directory, content] = index % 2 === 0 ? ["icd.d", { ICD: common }] : ["explicit_layer.d", { layer }];
    const manifest = vulkan.join(directory).ensureDirSync().join(`${index}.json`);
    manifest.writeJsonSync({ file_format_version: "1.0.0", ...content });
  }
  return home;
}

function sharedDirectories(workspace: Workspace, count: number): Path[] {
  return upTo(count).map((index) => workspace.playersDirectory(`shared/${index}`));
}

function homeWithGames(workspace: Workspace, count: number): Path {
  const home = workspace.newHome();
  const steam = home.join(".local/share/Steam");
  for (const id of upTo(count)) {
    steam.join(`steamapps/common/${id}`).ensureDirSync();
    const manifest = `"AppState" { "appid" "${id}" "name" "Game ${id}" "installdir" "${id}" }`;
    steam.join(`steamapps/appmanifest_${id}.acf`).writeTextSync(manifest);
  }
  const apps = upTo(count).map((id) => `"${id}" { "LaunchOptions" "-novid" }\n`);
  const config = `"UserLocalConfigStore" { "Software" { "Valve" { "Steam" { "apps" {\n${apps.join("")}} } } } }`;
  steam.join("userdata/1/config").ensureDirSync().join("localconfig.vdf").writeTextSync(config);
  return home;
}

export async function benchGrowth(workspace: Workspace): Promise<void> {
  const runtime = TREES.join("bullseye");
  const shares = (flag: string, count: number): string[] =>
    sharedDirectories(workspace, count).map((path) => `${flag}=${path}`);
  const machine = [workspace.vessel, "spawn", "--quiet", "--volatile=overlay", `--directory=${TREES.join("bookworm")}`];

  printHeading("Input", "Once", "Ten times", "Ratio");
  await benchRuntimeSize(workspace);
  printGrowth("Added drivers and layers, warm", 20, (count) =>
    workspace.warmGame(runtime, homeWithDrivers(workspace, count)),
  );
  printGrowth("Added drivers and layers, cold", 20, (count) =>
    workspace.coldGame(runtime, homeWithDrivers(workspace, count)),
  );
  printGrowth("`wrap --filesystem`", 100, (count) =>
    workspace.player(["wrap", ...shares("--filesystem", count), "true"]),
  );
  printGrowth("`spawn --bind`", 100, (count) => ({ argv: [...machine, ...shares("--bind", count), "true"] }));
  for (const words of [["games"], ["enable", "--all", "--dry-run"]]) {
    const title = `Games in \`steam ${words.join(" ")}\``;
    printGrowth(title, 500, (count) => workspace.player(["steam", ...words], homeWithGames(workspace, count)));
  }
}
