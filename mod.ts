export { VesselError } from "./lib/cli/errors.ts";
