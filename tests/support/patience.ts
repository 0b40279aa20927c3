// Time limits only end what hangs. They are far above what anything takes, also on a busy computer.

/** For one thing that a test waits for. */
export const PATIENCE_MILLISECONDS = Number(process.env.VESSEL_TEST_PATIENCE ?? 180) * 1000;

/** For a whole test, some of which start hundreds of containers. */
export const TEST_MILLISECONDS = 10 * PATIENCE_MILLISECONDS;
