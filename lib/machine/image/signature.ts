// PKCS #7 signatures of root hashes.

import { log } from "../../cli/log.ts";
import { runProgram } from "../../plan/programs.ts";
import { closing, sealedMemoryFile } from "../../sys/descriptors.ts";
import { listIfPresent, randomHex } from "../../sys/files.ts";
import { join } from "../../sys/paths.ts";
import { statusOf } from "../../sys/status.ts";
import { syscall, trySyscall } from "../../sys/syscall.ts";
import { hasProgram } from "./tools.ts";

const CERTIFICATE_DIRECTORIES = ["/etc/verity.d", "/run/verity.d", "/usr/local/lib/verity.d", "/usr/lib/verity.d"];
const KEY_SPEC_THREAD_KEYRING = -1;
const KEYCTL_UNLINK = 9;
const CONTENT_FD = 3;

/** A file hides those of its name in later directories, so that a link to /dev/null withdraws a certificate. */
function trustedCertificates(): string[] {
  const byName = new Map<string, string>();
  for (const directory of CERTIFICATE_DIRECTORIES.toReversed()) {
    for (const { name } of listIfPresent(directory)) if (name.endsWith(".crt")) byName.set(name, join(directory, name));
  }
  return [...byName.values()].filter((path) => statusOf(path)?.type === "file");
}

function isSignedBy(certificate: string, hash: string, signature: Uint8Array): boolean {
  // The certificate is the anchor itself: none that the signature carries counts, and no chain is built.
  const trust = ["-certfile", certificate, "-nointern", "-noverify"];
  const argv = ["openssl", "smime", "-verify", "-binary", "-inform", "DER", "-content", `/proc/self/fd/${CONTENT_FD}`];
  return closing(sealedMemoryFile("root-hash", hash), (fd) => {
    const options = { input: signature, moves: [{ from: fd, to: CONTENT_FD }] };
    const { status, output } = runProgram([...argv, ...trust], options);
    return status === 0 && output === hash;
  });
}

/** Whether a certificate in a verity.d directory vouches for the hash. */
export function isTrustedByCertificate(hash: string, signature: Uint8Array): boolean {
  const certificates = trustedCertificates();
  if (certificates.length > 0 && !hasProgram("openssl")) {
    log.warning("The certificates in verity.d are not used, because openssl is not installed");
    return false;
  }
  return certificates.some((certificate) => isSignedBy(certificate, hash, signature));
}

/** The kernel takes a signature as a key, which `use` refers to by its description. */
export function withSignatureKey(signature: Uint8Array, use: (description: string) => void): void {
  const description = `vessel:${randomHex(8)}`;
  const key = syscall("add_key", "user", description, signature, signature.length, KEY_SPEC_THREAD_KEYRING);
  try {
    use(description);
  } finally {
    trySyscall("keyctl", KEYCTL_UNLINK, key, KEY_SPEC_THREAD_KEYRING);
  }
}
