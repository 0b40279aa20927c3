// The two kinds of program that games ship as.

export interface Abi {
  /** Debian's multiarch name, which Steam's runtimes use for directories. */
  readonly tuple: string;
  readonly bits: 32 | 64;
  /** e_machine in an ELF header. */
  readonly machine: number;
  /** The well-known path of the dynamic loader. */
  readonly loader: string;
  /** The flags of its entries in ld.so.cache. The first is what ldconfig writes today. */
  readonly cacheFlags: readonly [number, ...number[]];
  /** What OpenXR calls it. */
  readonly architecture: string;
  /** What the loader may expand ${PLATFORM} to. No name belongs to both ABIs. */
  readonly platforms: readonly string[];
}

export const X86_64: Abi = {
  tuple: "x86_64-linux-gnu",
  bits: 64,
  machine: 62,
  loader: "/lib64/ld-linux-x86-64.so.2",
  cacheFlags: [0x303],
  architecture: "x86_64",
  platforms: ["x86_64", "haswell", "xeon_phi"],
};

export const I386: Abi = {
  tuple: "i386-linux-gnu",
  bits: 32,
  machine: 3,
  loader: "/lib/ld-linux.so.2",
  cacheFlags: [0x3, 0x1],
  architecture: "i686",
  platforms: ["i686", "i586", "i486", "i386"],
};

export const ABIS: readonly Abi[] = [X86_64, I386];
