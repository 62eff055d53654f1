import type { Visitor } from '../records.js';
import type { ByteSource } from './byte-source.js';
import type { Dissector } from './dissector.js';
import type { Findings } from './findings.js';

/** No frame or recorder packet is larger, so a greater length is damage and is never allocated. */
export const MOST_RECORD_BYTES = 16 * 2 ** 20;

export interface Tools {
  readonly path: string;
  readonly source: ByteSource;
  readonly dissector: Dissector;
  readonly findings: Findings;
  readonly visitor: Visitor;
}

/** One file format. */
export interface Container {
  readonly format: 'pcap' | 'pcapng' | 'Chapter 10';
  /** Reads one block or packet. False at the end, or where nothing more can be read. */
  step(): boolean;
  /** The date and time of a stamp, if the file gives one. */
  dateOf(seconds: number): string | undefined;
}

export function unixDate(seconds: number): string | undefined {
  const date = new Date(seconds * 1000);
  return Number.isNaN(date.getTime()) ? undefined : date.toISOString();
}

/** Like `need`, with a warning if the file ends within a record. */
export function hasRecord({ source, findings }: Tools, bytes: number): boolean {
  if (source.need(bytes)) return true;
  if (source.end > source.at) warnCutOff(findings, source.offset);
  return false;
}

export function warnCutOff(findings: Findings, offset: number): void {
  findings.problem(
    'cut-off records',
    offset,
    'the last record is cut off (the file is truncated), and is left out',
  );
}

/** Goes on from the next place that `looksRight`, which may look at `bytes` bytes. False if there is none. */
export function resynchronize(
  tools: Tools,
  problem: string,
  bytes: number,
  looksRight: () => boolean,
): boolean {
  const { source, findings, visitor, dissector } = tools;
  const { offset } = source;
  let found = false;
  for (source.at++; source.need(bytes) && !(found = looksRight());) source.at++;
  const outcome = found ? `reading goes on at offset ${source.offset}` : 'nothing after it can be read';
  findings.problem('damaged records', offset, `${problem}; ${outcome}`);
  visitor.damage?.(undefined, dissector.stamp);
  return found;
}
