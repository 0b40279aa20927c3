// Image policies, as in systemd.image-policy(7): which partitions may be there, and how they must be protected.
import { InvalidValue } from "../../../cli/options.ts";
import { alternatives, quote } from "../../../cli/quote.ts";

export const DATA_ROLES = ["root", "usr", "home", "srv", "var", "tmp", "xbootldr", "esp", "swap"] as const;
export const ROLES = [...DATA_ROLES, "root-verity", "root-verity-sig", "usr-verity", "usr-verity-sig"] as const;
export const PROTECTIONS = ["unprotected", "verity", "signed", "encrypted", "encryptedwithintegrity"] as const;
const STATES = [...PROTECTIONS, "unused", "absent"] as const;
const BIT_FLAGS = ["read-only-on", "read-only-off", "growfs-on", "growfs-off"] as const;
const FLAGS = [...STATES, ...BIT_FLAGS] as const;

export type DataRole = (typeof DATA_ROLES)[number];
export type Role = (typeof ROLES)[number];
export type Protection = (typeof PROTECTIONS)[number];
export type Flag = (typeof FLAGS)[number];
export type Rule = readonly Flag[];

export interface ImagePolicy {
  readonly rules: ReadonlyMap<Role, Rule>;
  /** For the roles that have no rule. */
  readonly fallback: Rule;
}

const IGNORE: Rule = ["unused", "absent"];
const WHOLE_POLICIES: ReadonlyMap<string, Rule> = new Map<string, Rule>([
  ["*", STATES],
  ["-", IGNORE],
  ["", IGNORE],
  ["~", ["absent"]],
]);

export const DEFAULT_POLICY = [
  ...["root", "usr"].map((role) => `${role}=verity+signed+encrypted+unprotected+absent`),
  ...["home", "srv", "tmp", "var"].map((role) => `${role}=encrypted+unprotected+absent`),
  ...["esp", "xbootldr"].map((role) => `${role}=unprotected+absent`),
].join(":");

function parseFlag(text: string): Rule {
  if (text === "open") return STATES;
  if (text === "ignore") return IGNORE;
  const flag = FLAGS.find((each) => each === text);
  if (flag) return [flag];
  throw new InvalidValue(`${quote(text)} is not one of the flags ${alternatives([...FLAGS, "open", "ignore"])}`);
}

function parseRule(text: string): Rule {
  const flags = text === "" || text === "-" ? [] : text.split("+").flatMap((flag) => parseFlag(flag.trim()));
  const implied: Rule = STATES.some((state) => flags.includes(state)) ? [] : STATES;
  return FLAGS.filter((flag) => flags.includes(flag) || implied.includes(flag));
}

function parseRole(text: string): Role {
  const role = ROLES.find((each) => each === text);
  if (role) return role;
  throw new InvalidValue(`${quote(text)} is not one of the partitions ${alternatives(ROLES)}`);
}

export function parseImagePolicy(text: string): ImagePolicy {
  const rules = new Map<Role, Rule>();
  let fallback = WHOLE_POLICIES.get(text);
  if (fallback) return { rules, fallback };

  const seen = new Set<string>();
  for (const item of text.split(":")) {
    const equals = item.indexOf("=");
    if (equals < 0) throw new InvalidValue(`the rule ${quote(item)} must have the form PARTITION=FLAG+FLAG`);
    const name = item.slice(0, equals).trim();
    const rule = parseRule(item.slice(equals + 1).trim());
    if (seen.has(name)) throw new InvalidValue(`it has two rules for ${name || "the default"}`);
    seen.add(name);
    if (name === "") fallback = rule;
    else rules.set(parseRole(name), rule);
  }
  return { rules, fallback: fallback ?? IGNORE };
}

/** Without a rule of their own, hash and signature partitions are welcome where their data may use them. */
export function ruleFor(policy: ImagePolicy, role: Role): Rule {
  const own = policy.rules.get(role);
  if (own) return own;
  if (!role.includes("-verity")) return policy.fallback;
  const data = ruleFor(policy, role.startsWith("root") ? "root" : "usr");
  const isWanted = data.includes("signed") || (data.includes("verity") && !role.endsWith("-sig"));
  return isWanted ? ["unprotected", ...IGNORE] : policy.fallback;
}

export function permitsUse(rule: Rule): boolean {
  return PROTECTIONS.some((protection) => rule.includes(protection));
}

/** The demand that a partition with these attribute bits fails to meet, if any. */
export function unmetBitDemand(rule: Rule, bits: { readOnly: boolean; grows: boolean }): Flag | undefined {
  const unmet = (isSet: boolean, on: Flag, off: Flag): Flag | undefined => {
    const [actual, opposite] = isSet ? [on, off] : [off, on];
    return rule.includes(opposite) && !rule.includes(actual) ? opposite : undefined;
  };
  return unmet(bits.readOnly, "read-only-on", "read-only-off") ?? unmet(bits.grows, "growfs-on", "growfs-off");
}
