// The files of Flatpak's Steam, whose links are spelled as the client sees them in its sandbox.
import { appBlock, configPath, layOutSteam, localConfig, STEAM } from "../player/steam.ts";

export const APP = "home/.var/app/com.valvesoftware.Steam";
export const ROOT = `${APP}/.local/share/Steam`;
export const CONFIG = configPath("1001", ROOT);
export const COPY = `${APP}/.steam/vessel.d/bin/vessel`;
export const HOME_440 = `${APP}/.var/app/com.steampowered.App440`;
export const ORIGINAL = localConfig(appBlock(440, "-novid"));

export function layOutFlatpakSteam(box, config = ORIGINAL) {
  layOutSteam(box, config, ROOT);
  for (const link of ["root", "steam"]) box.symlink(box.path(STEAM), `${APP}/.steam/${link}`);
}

export function layOutBoth(box) {
  layOutSteam(box, ORIGINAL);
  layOutFlatpakSteam(box);
}
