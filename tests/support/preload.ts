// Bun loads this before the tests, so that a plain `bun test FILE` works as `npm test` does.
import { afterAll, setDefaultTimeout } from "bun:test";
import { TEST_MILLISECONDS } from "./patience.ts";
import { provideStandIns } from "./trees.ts";

// Without --parallel this lasts for the first file alone, so `testNeeding` sets the limit too.
setDefaultTimeout(TEST_MILLISECONDS);
afterAll(provideStandIns());
