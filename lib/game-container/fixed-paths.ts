// The paths and names that are the same in every game's container.

/** Where the container sees the host's /usr and /etc. */
export const HOST_MIRROR = "/run/host";
/** Where it sees a graphics provider other than the host. */
export const PROVIDER_MIRROR = "/run/gfx";
/** Where a sub-sandbox of Flatpak sees the /usr and /app of the sandbox that asked for it. */
export const PARENT_MIRROR = "/run/parent";
/** Sockets, links and tools. Steam's own scripts know this path. */
export const OWN_DIRECTORY = "/run/pressure-vessel";
/** Unlike that, it is a path that Valve's container can share. */
export const SHAREABLE_DIRECTORY = "/run/vessel";
export const CONTAINER_MANAGER = "pressure-vessel";
