/** Whether what is shown of a message is live. Each state has a mark and a word, beside its colour. */
import type { VNode } from 'preact';
import type { Pulse } from '../../runtime/watch/live.js';
import type { overview } from '../live.js';

export type Standing = 'live' | 'stale' | 'never';

const WORDS = { live: '● live', stale: '◐ stale', never: '○ never' } as const;

export function pulseIn({ messages }: typeof overview.value, name: string): Pulse | undefined {
  return Object.hasOwn(messages, name) ? messages[name] : undefined;
}

export function standingIn(all: typeof overview.value, name: string): Standing {
  const pulse = pulseIn(all, name);
  return !pulse ? 'never' : pulse.isStale || !all.isCurrent ? 'stale' : 'live';
}

export function StandingMark({ of }: { of: Standing }): VNode {
  return <span class={`standing ${of}`}>{WORDS[of]}</span>;
}
