// A Steam directory as the client lays it out.
import { readFileSync } from "node:fs";

export const STEAM = "home/.local/share/Steam";
export const ACCOUNT = "1001";

export function configPath(account = ACCOUNT, root = STEAM) {
  return `${root}/userdata/${account}/config/localconfig.vdf`;
}

/** `apps` is the text inside the block of that name. */
export function localConfig(apps = "") {
  return `"UserLocalConfigStore"
{
\t"apptickets"
\t{
\t\t"440"\t\t"secret-ticket"
\t}
\t"Software"
\t{
\t\t"Valve"
\t\t{
\t\t\t"Steam"
\t\t\t{
\t\t\t\t"apps"
\t\t\t\t{
${apps}\t\t\t\t}
\t\t\t}
\t\t}
\t}
\t"apps"
\t{
\t\t"440"
\t\t{
\t\t\t"UseSteamControllerConfig"\t\t"2"
\t\t}
\t}
}
`;
}

export function appBlock(appId, options, isPlayed = false) {
  const line = options === undefined ? "" : `\t\t\t\t\t\t"LaunchOptions"\t\t"${options.replace(/["\\]/g, "\\$&")}"\n`;
  return `\t\t\t\t\t"${appId}"\n\t\t\t\t\t{\n\t\t\t\t\t\t"LastPlayed"\t\t"${isPlayed ? 1700000000 : 0}"\n${line}\t\t\t\t\t}\n`;
}

/** Returns the game's directory. */
export function addGame(box, appId, name, library = STEAM) {
  const manifest = `"AppState"\n{\n\t"appid"\t\t"${appId}"\n\t"name"\t\t"${name}"\n\t"installdir"\t\t"game ${appId}"\n}\n`;
  box.write(`${library}/steamapps/appmanifest_${appId}.acf`, manifest);
  return box.mkdir(`${library}/steamapps/common/game ${appId}`);
}

/** Two games and one account. */
export function layOutSteam(box, config = localConfig(appBlock(440)), root = STEAM) {
  addGame(box, 440, "Team Fortress 2", root);
  addGame(box, 620, "Portal 2", root);
  box.write(configPath(ACCOUNT, root), config);
  if (root === STEAM) for (const link of ["root", "steam"]) box.symlink(box.path(root), `home/.steam/${link}`);
}

export function configBytes(box, path = configPath()) {
  return readFileSync(box.path(path));
}

/** Read without Vessel's parser. */
export function launchOptions(box, appId, path = configPath()) {
  const value = new RegExp(String.raw`"${appId}"\s*\{[^{}]*?"LaunchOptions"\s*"((?:[^"\\]|\\.)*)"`, "i");
  return value.exec(box.read(path))?.[1].replace(/\\(.)/g, "$1");
}

/** Starts the game as Steam does: its quoted command goes into the options, and those to a shell. */
export function launch(box, appId, argv, { env, config, cwd } = {}) {
  const command = argv.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(" ");
  const line = launchOptions(box, appId, config).replaceAll("%command%", () => command);
  const variables = { SteamAppId: String(appId), STEAM_COMPAT_APP_ID: String(appId), ...env };
  return box.run(["sh", "-c", line], { env: variables, cwd });
}
