import $, { type Path } from "dax";

export const ROOT: Path = $.path(import.meta.dirname).join("..");
export const DIST: Path = ROOT.join("dist");
export const EXECUTABLE: Path = DIST.join("vessel");
/** What an x86-64 machine builds for arm64. On an arm64 machine that is `EXECUTABLE`. */
export const ARM64_EXECUTABLE: Path = DIST.join("vessel-aarch64");
