// What the helper says when a step fails and the planner gave no words of its own.
import type { ErrorCode } from "../cli/error-codes.ts";
import { quote } from "../cli/quote.ts";
import { type ErrnoName, errnoNumber } from "../sys/errno.ts";
import type { Action, Cause, Failure, Step } from "./steps.ts";
import type { Wording } from "./wire.ts";

const BIND_CAUSES: Failure["causes"] = {
  ENOENT: { text: "it does not exist" },
  ESTALE: { text: "it was replaced while the container was being set up" },
};

function defaultFailure(step: Action): Failure & { code: ErrorCode; action: string } {
  switch (step.op) {
    case "bind":
      return {
        code: "BIND_FAILED",
        action: `Cannot mount ${quote(step.source.path)} on ${quote(step.target.path)} in the container`,
        causes: BIND_CAUSES,
      };
    case "mount":
    case "overlay": {
      const type = step.op === "mount" ? step.type : "overlay";
      return { code: "MOUNT_FAILED", action: `Cannot mount ${type} on ${quote(step.target.path)} in the container` };
    }
    case "attributes":
    case "unmount":
      return { code: "MOUNT_FAILED", action: `Cannot change the mount on ${quote(step.target.path)} in the container` };
    case "stage":
    case "switch-root":
      return { code: "MOUNT_FAILED", action: "Cannot change to the container's root" };
    case "directory":
    case "symlink":
    case "file":
    case "node":
      return { code: "FILE_FAILED", action: `Cannot create ${quote(step.target.path)} in the container` };
    case "remove":
      return { code: "FILE_FAILED", action: `Cannot remove ${quote(step.target.path)} from the container` };
    case "chown":
      return { code: "FILE_FAILED", action: `Cannot change the owner of ${quote(step.target.path)} in the container` };
    case "setting":
      return { code: "SETTING_FAILED", action: `Cannot write to ${quote(step.target.path)}` };
    case "unshare":
    case "handover":
      return { code: "NAMESPACE_FAILED", action: `Cannot create namespaces (${step.namespaces.join(", ")})` };
    case "join":
      return { code: "NAMESPACE_FAILED", action: `Cannot join namespaces (${step.namespaces.join(", ")})` };
    case "chdir":
      return { code: "DIRECTORY_FAILED", action: `Cannot change to the directory ${quote(step.directories[0] ?? "")}` };
    case "exec":
      return { code: "COMMAND_FAILED", action: `Cannot run ${quote(step.argv[0] ?? "")}` };
    default:
      return { code: "PROCESS_SETUP_FAILED", action: `Cannot set up the process (${step.op})` };
  }
}

export function wordingFor(step: Step, index: number, failureStatus: number): Wording {
  const severity = step.failure?.severity ?? "error";
  if (severity === "ignored") return { step: index, severity, status: 0, code: "", action: "", causes: [] };

  const { code, action, status = failureStatus, causes = {} } = { ...defaultFailure(step), ...step.failure };
  const worded = Object.entries<Cause>(causes).map(([name, cause]) => ({
    errno: errnoNumber(name as ErrnoName),
    status: cause.status ?? status,
    text: cause.remedy ? `${cause.text}\n  ${cause.remedy}` : cause.text,
  }));
  return { step: index, severity, status, code, action, causes: worded };
}
