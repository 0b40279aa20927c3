// What the specification allows in names. A bus disconnects whoever sends it a bad one.

export const LONGEST_NAME = 255;
const WELL_KNOWN_NAME = /^[A-Za-z_-][\w-]*(\.[A-Za-z_-][\w-]*)+$/;
const UNIQUE_NAME = /^:[\w-]+(\.[\w-]+)+$/;
const PATH_CHARACTERS = /^\/[\w/]*$/;

export function isWellKnownName(name: string): boolean {
  return name.length <= LONGEST_NAME && WELL_KNOWN_NAME.test(name);
}

export function isBusName(name: string): boolean {
  return isWellKnownName(name) || (name.length <= LONGEST_NAME && UNIQUE_NAME.test(name));
}

export function isObjectPath(path: string): boolean {
  return path === "/" || (PATH_CHARACTERS.test(path) && !path.includes("//") && !path.endsWith("/"));
}
