/** What a server says of its rig and its runs. All of it is JSON. */
import type { RunEvent } from '../results/events.js';
import type { RunVerdict } from '../results/run.js';
import type { Overview, Values, WriterState } from '../runtime/watch/live.js';
import type { Prompt } from './prompter.js';

export interface ScriptListing {
  readonly file: string;
  readonly name: string;
  readonly cases: readonly { readonly name: string; readonly requirements: readonly string[] }[];
}

export interface JobRequest {
  /** Files, as the listing has them. With none, all that the project has when the run begins. */
  readonly scripts: readonly string[];
  readonly branch: string;
  readonly view?: string;
  readonly grep?: string;
  /** Keeps all its traffic with the run. */
  readonly record?: boolean;
  readonly user: string;
}

/** A run that is asked for. */
export interface Job extends JobRequest {
  readonly id: string;
  readonly queuedAt: string;
  readonly state: 'queued' | 'running' | 'aborting' | 'ended' | 'cancelled';
  /** Once it has begun. */
  readonly runId?: string;
  readonly verdict?: RunVerdict;
  /** What went wrong outside its cases. */
  readonly problem?: string;
  readonly prompt?: Prompt & { readonly id: number };
}

export interface RigState {
  readonly name: string;
  /** Only an `idle` rig can be driven. */
  readonly state: 'starting' | 'idle' | 'running' | 'failed';
  readonly problem?: string;
  /** Counts up when its messages and scripts have been read anew. */
  readonly revision: number;
  /** Files of the project that could not be loaded, each with the reason. */
  readonly warnings: readonly string[];
  /** The messages that operators have taken. */
  readonly writers: Readonly<Record<string, WriterState>>;
  /** Oldest first. */
  readonly jobs: readonly Job[];
}

export type ProgressEvent = Extract<
  RunEvent,
  { kind: 'script-started' | 'case-started' | 'point' | 'case-error' | 'case-ended' | 'run-error' }
>;

export interface Progress {
  readonly events: readonly ProgressEvent[];
  /** Points that came too fast to be told. The store has them. */
  readonly skipped: number;
}

/** The events of the stream, by name. */
export interface StreamEvents {
  rig: RigState;
  overview: Overview;
  values: Values;
  progress: Progress & { readonly jobId: string };
  /** This client read too slowly, and has missed so many events. */
  gap: { readonly events: number };
}
