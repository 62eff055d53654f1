/**
 * A run in the store. These names, and the attributes beside them, are part of the store's format.
 *
 * ```
 * Test Run            the header, verdict, endedAt, totals, traffic
 * ├─ Event Log        events: warnings, errors and units' output
 * └─ Test Script      file, verdict
 *    └─ Test Case     role, requirement…, location, verdict, durationMs, checkedNothing, skipReason
 *       ├─ Test Point record: the point as JSON
 *       └─ Event Log  events: log entries and errors
 *
 * Test Run ─Used→ Source File, Message Definition      content; shared by every run that used the same
 * ```
 */
export const RUN = 'Test Run';
export const SCRIPT = 'Test Script';
export const CASE = 'Test Case';
export const POINT = 'Test Point';
export const EVENT_LOG = 'Event Log';
export const INPUT_TYPES = { source: 'Source File', definition: 'Message Definition' } as const;
export const USED = 'Used';
