/** Bun takes about 10 ms to load node:zlib, which every launch inside Flatpak would pay, and has the same sum built in. */
export function crc32(bytes: Uint8Array): number {
  return process.versions.bun ? Bun.hash.crc32(bytes) : process.getBuiltinModule("node:zlib").crc32(bytes);
}
