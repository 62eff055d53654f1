/** Between a server and the process that has its rig. There is one for each run, and one between runs. */
import type { RunVerdict } from '../../results/run.js';
import type { Job, JobRequest, Progress, RigState, ScriptListing } from '../../runner/served-rig.js';
import type { Interest, MessageOutline, Order, Overview, Values } from '../../runtime/watch/live.js';

export interface Brief {
  readonly rig: string;
  readonly store: string;
  readonly job?: JobRequest;
}

/** Each is answered. */
export type Question = { readonly message: string } & (
  { readonly kind: 'latest' } | { readonly kind: 'drive'; readonly order: Order }
);

export type ToRig =
  | ({ readonly kind: 'begin' } & Brief)
  /** Without `interest`, nobody is looking. */
  | { readonly kind: 'watch'; readonly interest?: Interest }
  | { readonly kind: 'ask'; readonly id: number; readonly question: Question }
  | { readonly kind: 'prompt-answer'; readonly promptId: number; readonly answer: string }
  | { readonly kind: 'stop'; readonly reason: string };

export interface Project {
  readonly name: string;
  readonly scripts: readonly ScriptListing[];
  readonly warnings: readonly string[];
}

export type FromRig =
  | { readonly kind: 'project'; readonly project: Project }
  | { readonly kind: 'ready'; readonly messages: readonly MessageOutline[] }
  | { readonly kind: 'writers'; readonly writers: RigState['writers'] }
  | {
      readonly kind: 'tick';
      readonly values?: Values;
      readonly overview?: Overview;
      readonly progress?: Progress;
    }
  | { readonly kind: 'answer'; readonly id: number; readonly result?: unknown; readonly refusal?: string }
  | { readonly kind: 'run-started'; readonly runId: string }
  | { readonly kind: 'prompt'; readonly prompt?: Job['prompt'] }
  | { readonly kind: 'run-ended'; readonly verdict: RunVerdict }
  | { readonly kind: 'problem'; readonly text: string };
