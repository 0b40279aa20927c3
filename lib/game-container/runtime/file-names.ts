// The names of what lies in a runtime, and in the variable directory.

export const LOCK_NAME = ".ref";
/** Our part of the variable directory, which we may share with pressure-vessel. */
export const OWN_COPIES = "vessel";
export const UNPACKED_PREFIX = "deploy-";
