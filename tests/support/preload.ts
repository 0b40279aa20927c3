import { setDefaultTimeout } from "bun:test";

// No test measures time, so a limit only has to end one that hangs, even on a busy machine.
setDefaultTimeout(120_000);
