// The variables that concern a game's launch, as opposed to all else that a shell exports.
// docs/desktop-files.md describes them.

/** How the variables of loaders, drivers, overlays, engines, compatibility tools and mod loaders begin. */
const FAMILIES = [
  ...["LD_", "SYSTEM_LD_", "STEAM", "PRESSURE_VESSEL_", "SRT_", "PROTON", "WINE", "UMU_", "GAMESCOPE_"],
  ...["VK_", "VULKAN_", "MESA_", "LIBGL_", "LIBVA_", "VDPAU_", "GBM_", "EGL_", "__EGL_", "__GL_", "__NV_", "OCL_ICD_"],
  ...["OPENCL_", "RADV_", "AMD_", "AMDVLK_", "AMDGPU_", "DRIRC_", "DXVK_", "VKD3D_", "XR_", "VR_"],
  ...["MANGOHUD", "VKBASALT_", "LSFG", "RESHADE", "OBS_VKCAPTURE", "STRANGLE_"],
  ...["SDL", "ALSA_", "ALSOFT_", "PULSE_", "PIPEWIRE_", "SPA_", "TIMIDITY_", "LADSPA_", "SOUNDFONT"],
  ...["FONTCONFIG_", "XCURSOR_", "XCOMPOSE", "XKB_", "XLOCALEDIR", "XENVIRONMENT", "LIBDECOR_"],
  ...["GTK_", "GTK2_", "QT_", "QML", "KDE_COLOR_", "IBUS_", "JACK_", "XAPPLRESDIR", "GALLIUM_"],
  ...["DOORSTOP_", "BEPINEX", "MELON", "SMAPI_", "MONO_", "FNA", "DOOMWAD", "RENPY_", "UNITY_"],
];

/** The game writes where these say. One that ends in FILE names a file, and each other a directory. */
export const OUTPUT_VARIABLES = [
  ...["PROTON_LOG_DIR", "PROTON_CRASH_REPORT_DIR", "WINEPREFIX", "STEAM_COMPAT_DATA_PATH"],
  ...["STEAM_COMPAT_MEDIA_PATH", "STEAM_COMPAT_TRANSCODED_MEDIA_PATH"],
  ...["PRESSURE_VESSEL_VARIABLE_DIR", "STEAM_LINUX_RUNTIME_LOG_DIR"],
  ...["DXVK_LOG_PATH", "DXVK_STATE_CACHE_PATH", "DXVK_SHADER_CACHE_PATH", "DXVK_NVAPI_LOG_PATH"],
  ...["VKD3D_SHADER_CACHE_PATH", "VKD3D_LOG_FILE", "MESA_LOG_FILE", "MESA_SHADER_CACHE_DIR", "MESA_GLSL_CACHE_DIR"],
  ...["__GL_SHADER_DISK_CACHE_PATH", "AMD_VK_PIPELINE_CACHE_PATH", "CUDA_CACHE_PATH", "VKBASALT_LOG_FILE"],
  ...["DXVK_SHADER_DUMP_PATH", "MESA_SHADER_DUMP_PATH", "MESA_SHADER_CAPTURE_PATH", "GALLIUM_HUD_DUMP_DIR"],
  ...["VR_LOG_PATH", "ALSOFT_LOGFILE", "PULSE_RUNTIME_PATH"],
];

const FAMILY = new RegExp(`^(?:${FAMILIES.join("|")})`);

export function isInLaunchFamily(name: string): boolean {
  return FAMILY.test(name);
}
