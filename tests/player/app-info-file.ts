import { appInfoBytes } from "./binary-vdf.ts";
import { STEAM } from "./steam.ts";

export { appInfoBytes, binaryVdf } from "./binary-vdf.ts";

export const APP_INFO = `${STEAM}/appcache/appinfo.vdf`;

/** Returns the file's path. */
export function writeAppInfo(box, apps, version = 29) {
  return box.write(APP_INFO, appInfoBytes(apps, version));
}
