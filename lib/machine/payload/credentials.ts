import { attempt, VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { closing, descriptorPath, O_PATH, O_RDONLY, open, readToEnd } from "../../sys/descriptors.ts";
import { MEBIBYTE } from "../../sys/files.ts";
import { join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { connectSocket } from "../../sys/sockets.ts";
import { descriptorStatus } from "../../sys/status.ts";
import type { Credential, CredentialSource } from "../settings/values/credentials.ts";

const CODE = "CREDENTIAL_UNREADABLE";

function readFileOrSocket(path: string): Buffer {
  return closing(open(path, O_PATH), (pinned) => {
    const isSocket = descriptorStatus(pinned).type === "socket";
    const fd = isSocket ? connectSocket(descriptorPath(pinned)) : open(path, O_RDONLY);
    return closing(fd, () => readToEnd(fd, MEBIBYTE));
  });
}

export function loadCredential({ id, source }: CredentialSource, environment: Environment): Credential {
  const action = `Cannot load the credential ${quote(id)} from ${quote(source)}`;
  const directory = source.includes("/") ? "" : environment.get("CREDENTIALS_DIRECTORY");
  if (directory === undefined)
    throw new VesselError(`${action}: Vessel was given no credentials of its own`, {
      code: CODE,
      remedy: `For a file, write ./${source}`,
    });
  const details = { code: CODE, remedy: "It must be a file or a socket that provides at most 1 MiB" } as const;
  return {
    id,
    content: attempt(action, details, () => readFileOrSocket(directory ? join(directory, source) : source)),
  };
}
