import $, { type Path } from "dax";

export const ROOT: Path = $.path(import.meta.dirname).join("..");
export const DIST: Path = ROOT.join("dist");
export const EXECUTABLE: Path = DIST.join("vessel");
