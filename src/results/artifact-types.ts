/**
 * The types that every store has. These names are part of the store's format.
 *
 * ```
 * Test Run ─Used→ Source File, Message Definition, Interface Outline; shared by every run that used the same
 * ├─ Event Log        warnings, errors and units' output
 * └─ Test Script
 *    └─ Test Case
 *       ├─ Test Point
 *       └─ Event Log  log entries and errors
 * ```
 */
import type { BuiltIn } from '../store/model/declarations.js';

export const RUN = 'Test Run';
export const SCRIPT = 'Test Script';
export const CASE = 'Test Case';
export const POINT = 'Test Point';
export const EVENT_LOG = 'Event Log';
export const INPUT_TYPES = {
  source: 'Source File',
  definition: 'Message Definition',
  interface: 'Interface Outline',
} as const;
export const USED = 'Used';
export const REQUIREMENT = 'Requirement';

const text = { kind: 'string' } as const;
const tag = { ...text, search: 'tag' } as const;
const flag = { kind: 'boolean' } as const;
const date = { kind: 'date' } as const;
const json = { ...text, isJson: true } as const;
const unsearched = { ...text, search: false } as const;

export const BUILT_IN = {
  open: {
    artifacts: {
      [REQUIREMENT]: {
        description: 'Its name is the id that test cases give',
        search: 'id',
        attributes: {
          title: { kind: 'string', search: 'name' },
          text,
          fields: { ...json, description: 'The other columns of the table that it came from' },
        },
      },
    },
  },
  sealed: {
    artifacts: {
      [RUN]: {
        search: false,
        attributes: {
          rig: tag,
          clock: unsearched,
          branch: unsearched,
          view: tag,
          host: text,
          system: { ...json, search: false },
          user: { kind: 'string', search: 'team' },
          gitRevision: { kind: 'string', search: 'id' },
          gitModified: flag,
          runtimeVersion: unsearched,
          grep: text,
          recording: text,
          recordingContent: { kind: 'binary' },
          replayOf: text,
          startedAt: date,
          endedAt: date,
          verdict: text,
          hasErrors: { ...flag, description: 'Something went wrong outside any case' },
          hasDiverged: { ...flag, description: 'It replayed answers to another stimulus' },
          isImported: { ...flag, description: 'It came late, from a file' },
          requirements: { ...json, search: false, description: 'The digest of each at its start' },
          totals: { ...json, search: false },
          traffic: { ...json, search: false },
        },
      },
      [SCRIPT]: {
        attributes: {
          file: text,
          verdict: text,
          inputs: { ...json, search: false, description: 'The sources and definitions that it used' },
        },
      },
      [CASE]: {
        attributes: {
          role: unsearched,
          applicability: text,
          requirement: { ...tag, max: 'many' },
          location: text,
          verdict: text,
          durationMs: { kind: 'float' },
          checkedNothing: flag,
          skipReason: text,
          notApplicable: flag,
        },
      },
      [POINT]: { attributes: { record: json, failed: { ...flag, description: 'Absent if it passed' } } },
      [EVENT_LOG]: { search: false, attributes: { events: json } },
      'Run Input': { isAbstract: true, attributes: { content: { kind: 'binary' } } },
      [INPUT_TYPES.source]: { extends: 'Run Input' },
      [INPUT_TYPES.definition]: { extends: 'Run Input' },
      [INPUT_TYPES.interface]: { extends: 'Run Input', search: false },
    },
    relations: { [USED]: { a: { type: RUN }, b: { type: 'Run Input' }, isOrdered: true } },
  },
} as const satisfies BuiltIn;
