// Where a step acts. Between the steps "stage" and "switch-root" the helper's root is a private tmpfs,
// which holds the host's tree, the container's tree and any scratch areas side by side.

/** A path that is resolved as if `within` were the root, so that no link can lead out of it. */
export interface Place {
  readonly within: string;
  readonly path: string;
}

export const HOST_AREA = "host";
export const CONTAINER_AREA = "container";
export const SCRATCH_AREA = "scratch";

/** In a directory of the stage that a step has made, such as `here("/image")` for the area "image". */
export function inArea(area: string, path: string): Place {
  return { within: `/${area}`, path };
}

export function onHost(path: string): Place {
  return inArea(HOST_AREA, path);
}

/** In a tree of the host whose links are not to be trusted. `root` has no links of its own. */
export function inHostTree(root: string, path: string): Place {
  return inArea(HOST_AREA + root, path);
}

export function inContainer(path: string): Place {
  return inArea(CONTAINER_AREA, path);
}

/** In memory. What is bound from here into the container outlives the stage. */
export function inScratch(path: string): Place {
  return inArea(SCRATCH_AREA, path);
}

/** In the helper's root of the moment: the host's before "stage", the container's after "switch-root". */
export function here(path: string): Place {
  return { within: "/", path };
}

/** Below the procfs that the helper has verified, such as "self/uid_map". For "setting" steps. */
export function inProcfs(path: string): Place {
  return { within: "", path };
}
