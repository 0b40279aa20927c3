// All that needs another kernel shares one boot, which is why these topics are not test files of their own.
import { afterAll, beforeAll, describe } from "bun:test";
import { root, testNeeding } from "../support/needs.ts";
import { gameTests } from "./games.ts";
import { GUEST_TIMEOUT, Guest, qemu } from "./guest.ts";
import { imageTests } from "./images.ts";
import { limitTests } from "./limits.ts";
import { modTests } from "./mods.ts";
import { networkTests } from "./networks.ts";
import { verityTests } from "./verity.ts";

const lacking = root ?? qemu;
const guest = new Guest();

beforeAll(() => lacking ?? guest.boot(), GUEST_TIMEOUT);
afterAll(() => guest.stop());

const testWith =
  (...needs) =>
  (title, body) =>
    testNeeding(lacking, ...needs)(title, body, GUEST_TIMEOUT);

describe("--root-hash, --root-hash-sig and --verity-data", () => verityTests(guest, testWith));
describe("LUKS, vfat and f2fs", () => imageTests(guest, testWith));
describe("--network-ipvlan and Wi-Fi", () => networkTests(guest, testWith));
describe("--property without systemd", () => limitTests(guest, testWith));
describe("32-bit programs", () => gameTests(guest, testWith));
describe("mods", () => modTests(guest, testWith));
