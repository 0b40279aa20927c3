// The compressed formats of a tarball. Each has the name of the program that owns it.

import { isTarHeader } from "./headers.ts";

export const COMPRESSIONS = ["gzip", "xz", "zstd", "bzip2"] as const;
export type Compression = (typeof COMPRESSIONS)[number];

interface Format {
  /** Matches the first bytes, read as Latin-1. */
  readonly isStart: (start: string) => boolean;
  readonly suffix: RegExp;
  readonly compressFlags: readonly string[];
}

/** pzstd begins with a frame that readers skip. The low half of its first byte is free. */
function isSkippableFrame(start: string): boolean {
  return start.charCodeAt(0) >> 4 === 0x5 && start.startsWith("\x2a\x4d\x18", 1);
}

const FORMATS: Readonly<Record<Compression, Format>> = {
  gzip: { isStart: (start) => start.startsWith("\x1f\x8b"), suffix: /\.t?gz$/, compressFlags: ["-n"] },
  xz: { isStart: (start) => start.startsWith("\xfd7zXZ\0"), suffix: /\.t?xz$/, compressFlags: ["-T0"] },
  zstd: {
    isStart: (start) => start.startsWith("\x28\xb5\x2f\xfd") || isSkippableFrame(start),
    suffix: /\.t?zstd?$/,
    compressFlags: ["-T0"],
  },
  bzip2: { isStart: (start) => /^BZh\d/.test(start), suffix: /\.t?bz2$/, compressFlags: [] },
};

/** `start` is the first block. That of a plain tarball begins with a name, which may look like anything. */
export function compressionOfContent(start: Buffer): Compression | undefined {
  if (isTarHeader(start)) return undefined;
  return COMPRESSIONS.find((name) => FORMATS[name].isStart(start.toString("latin1")));
}

export function compressionOfName(path: string): Compression | undefined {
  return COMPRESSIONS.find((name) => FORMATS[name].suffix.test(path));
}

export function withoutArchiveSuffix(name: string): string {
  const compression = compressionOfName(name);
  return (compression ? name.replace(FORMATS[compression].suffix, "") : name).replace(/(\.(tar|oci))+$/, "");
}

export function compressCommand(compression: Compression): string[] {
  return [compression, "-c", ...FORMATS[compression].compressFlags];
}

export function decompressCommand(compression: Compression): string[] {
  return [compression, "-d", "-c"];
}
