// The ways in which `vessel run` can start a game under Steam.
import { RUNTIME_TREE } from "../support/needs.ts";

/** `container` says whether Steam's command holds Valve's entry point, and `inner` whose container then starts. */
export const WAYS = [
  { name: "no inner container", run: [], container: false },
  { name: "Valve's container", run: [], container: true, inner: "valve" },
  { name: "--container=vessel", run: ["--container=vessel"], container: true, inner: "vessel", hasOurRuntime: true },
  { name: "--runtime", run: [`--runtime=${RUNTIME_TREE}`], container: false, hasOurRuntime: true },
  { name: "--share-home", run: ["--share-home"], container: true, inner: "valve", sharesHome: true },
];
