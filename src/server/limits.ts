/** docs/limits.md states these. */
export const LIMITS = {
  bodyBytes: 2 ** 22,
  /** One batch of a rig's events, which may hold a source file. */
  deliveryBytes: 2 ** 26,
  /** A blob or a bundle. */
  uploadBytes: 2 ** 33,
  jsonDepth: 64,
  deliveryDepth: 1000,
  headerBytes: 2 ** 16,
  pageItems: 1000,
  followDepth: 8,
  failedLogIns: 10,
  failedLogInWindowMs: 60_000,
  queuedRuns: 100,
  streams: 200,
  streamBacklogBytes: 2 ** 20,
  streamedMessages: 500,
  streamedElements: 64,
} as const;
