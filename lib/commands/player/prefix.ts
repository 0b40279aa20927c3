import type { OptionTable } from "../../cli/options.ts";
import { parsePath } from "../../steam/run-options.ts";

export const PREFIX_OPTION = {
  prefix: {
    flag: "--prefix",
    value: "DIR",
    parse: parsePath,
    help: "Use DIR as the installation directory instead of ~/.steam/vessel.d",
  },
} as const satisfies OptionTable;
