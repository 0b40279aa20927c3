// Variables that name the host's data. What the container would not see is carried in, or the variable is dropped.
import { log } from "../cli/log.ts";
import { quote } from "../cli/quote.ts";
import type { ContainerBuilder } from "./builder.ts";
import { sessionFile } from "./desktop/session-files.ts";
import { mirroredPath } from "./host-mirror.ts";
import { isRuntimePath } from "./view.ts";

/** Settings and data, which any version of a library can read. */
const CARRIED = [
  "ALSA_CONFIG_DIR",
  "ALSA_CONFIG_PATH",
  "ALSOFT_CONF",
  "AMDGPU_ASIC_ID_TABLE_PATHS",
  "CURL_CA_BUNDLE",
  "DRIRC_CONFIGDIR",
  "DXVK_CONFIG_FILE",
  "FONTCONFIG_FILE",
  "FONTCONFIG_PATH",
  "GSETTINGS_SCHEMA_DIR",
  "GTK2_RC_FILES",
  "MANGOHUD_CONFIGFILE",
  "NIX_SSL_CERT_FILE",
  "OPENSSL_CONF",
  "PIPEWIRE_CONFIG_DIR",
  "PULSE_COOKIE",
  "REQUESTS_CA_BUNDLE",
  "SDL3_DYNAMIC_API",
  "SDL_DYNAMIC_API",
  "SDL_GAMECONTROLLERCONFIG_FILE",
  "SDL_SOUNDFONTS",
  "SHARED_LIBRARY_GUARD_CONFIG",
  "SSL_CERT_DIR",
  "SSL_CERT_FILE",
  "TERMINFO",
  "TIMIDITY_CFG",
  "TZDIR",
  "VKBASALT_CONFIG_FILE",
  "XCOMPOSEFILE",
  "XKB_CONFIG_ROOT",
  "XLOCALEDIR",
];
/** Plug-ins and compiled data, which fit the host's libraries and not a runtime's. */
const BUILT_FOR_HOST = [
  "ALSA_PLUGIN_DIR",
  "GCONV_PATH",
  "GDK_PIXBUF_MODULEDIR",
  "GDK_PIXBUF_MODULE_FILE",
  "GIO_EXTRA_MODULES",
  "GIO_MODULE_DIR",
  "GST_PLUGIN_PATH",
  "GST_PLUGIN_PATH_1_0",
  "GST_PLUGIN_SYSTEM_PATH",
  "GST_PLUGIN_SYSTEM_PATH_1_0",
  "GTK_PATH",
  "LIBDECOR_PLUGIN_DIR",
  "LOCALE_ARCHIVE",
  "LOCPATH",
  "PIPEWIRE_MODULE_DIR",
  "PYTHONHOME",
  "PYTHONPATH",
  "QT_PLUGIN_PATH",
  "SPA_PLUGIN_DIR",
];
/** Credentials, which no game needs. */
const NEVER_CARRIED = ["ICEAUTHORITY", "SSH_AUTH_SOCK"];

/** Returns the path at which the container sees the host's file, or `undefined` if it cannot. */
export function pathInContainer({ view }: ContainerBuilder, path: string, hasRuntime: boolean): string | undefined {
  const real = view.host.realPath(path);
  if (real === undefined) return undefined;
  const mirrored = hasRuntime && (isRuntimePath(real) || isRuntimePath(path)) ? mirroredPath(real) : undefined;
  if (mirrored) return mirrored;
  if (view.share(path, "visible")) return undefined;
  return hasRuntime && isRuntimePath(path) ? real : path;
}

function translateVariable(builder: ContainerBuilder, name: string, keep: (path: string) => string | undefined): void {
  const value = builder.variables.get(name);
  if (!value?.includes("/")) return;
  const kept = value.split(":").flatMap((item) => (item.startsWith("/") ? (keep(item) ?? []) : item));
  if (kept.length > 0) builder.variables.set(name, kept.join(":"));
  else builder.variables.delete(name);
  if (kept.length === 0) log.info(`Dropping ${name}=${quote(value)}: that path is not available in the container`);
}

const DATA_VARIABLES = new Set([...CARRIED, ...BUILT_FOR_HOST, "TZ"]);

export function isDataVariable(name: string): boolean {
  return DATA_VARIABLES.has(name);
}

function ifInSight({ view }: ContainerBuilder): (path: string) => string | undefined {
  return (path) => (view.shows(view.host.realPath(path) ?? path) ? path : undefined);
}

export function dropHiddenCredentials(builder: ContainerBuilder): void {
  for (const name of NEVER_CARRIED) translateVariable(builder, name, ifInSight(builder));
}

export function translateDataVariables(builder: ContainerBuilder, hasRuntime: boolean): void {
  const { view, variables } = builder;
  // A file that the host lacks too may be one that the game is about to write.
  const carried = (path: string): string | undefined =>
    view.host.typeOf(path) ? pathInContainer(builder, path, hasRuntime) : path;
  for (const name of CARRIED) if (!sessionFile(builder, name)) translateVariable(builder, name, carried);
  for (const name of BUILT_FOR_HOST) translateVariable(builder, name, hasRuntime ? ifInSight(builder) : carried);
  dropHiddenCredentials(builder);
  if (/^:?\//.test(variables.get("TZ") ?? "")) translateVariable(builder, "TZ", carried);
}
