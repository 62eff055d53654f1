import { CaptureError, UsageError } from '../errors.js';
import type { Layout } from '../message/layout.js';
import { plural } from '../spelling.js';
import { toMs, type Cancel } from '../time/clock.js';
import {
  checkFault,
  isWireFault,
  type Fault,
  type FrameFault,
  type Injected,
  type WireFault,
} from '../transport/faults/fault.js';
import { refuseIfHarmless } from '../transport/faults/frame-faults.js';
import type { Role } from '../transport/transport.js';
import type { Services } from './handle.js';

/** A fault that is in force. */
export interface Injection {
  /** Ends it. Frames that it still holds back go on at once. */
  lift(): void;
  /** The frames or transfers that it has hit so far. */
  readonly hits: number;
}

/** A writer or a reader, as a place for faults. */
export interface FaultSite {
  readonly label: string;
  readonly role: Role;
  readonly parts: readonly {
    readonly layout: Layout;
    readonly inject: (injected: Injected<FrameFault>) => Cancel;
  }[];
}

let lastId = 0;

type Installer = (stamp: <F extends Fault>(fault: F) => Injected<F>) => Cancel;

function wireInstallers(site: FaultSite | string, fault: WireFault, { transport }: Services): Installer[] {
  if (typeof site === 'string') return [(stamp) => transport.bus(site).disturb(stamp(fault))];
  return site.parts.map(({ layout }) => {
    const { name, transport: binding } = layout.definition;
    if (binding.kind !== 'mux')
      throw new UsageError(
        `The fault ${fault.kind} is for 1553, and on this rig ${site.label} uses ${name}, which is ${binding.kind}`,
      );
    return (stamp) => transport.bus(binding.bus).disturb(stamp(fault), layout);
  });
}

function frameInstallers(site: FaultSite | string, fault: FrameFault): Installer[] {
  if (typeof site === 'string')
    throw new UsageError(`The fault ${fault.kind} applies to a writer or a reader, not to a whole bus`);
  return site.parts.map(({ layout, inject }) => {
    refuseIfHarmless(fault, layout);
    return (stamp) => inject(stamp(fault));
  });
}

/** `site` is a bus's name, or a writer or reader. Each part of a spread message counts its extent by itself. */
export function injectFault(
  site: FaultSite | string,
  fault: Fault,
  defaultSeed: number,
  services: Services,
): Injection {
  checkFault(fault);
  const { clock, journal, timeline, transport } = services;
  const installers = isWireFault(fault)
    ? wireInstallers(site, fault, services)
    : frameInstallers(site, fault);
  const { kind, ...options } = fault;
  const seed = fault.seed ?? defaultSeed;
  const isRandom = fault.probability !== undefined || (fault.kind === 'flip-bits' && !fault.bits);
  const details = Object.entries(isRandom ? { ...options, seed } : options).map(
    ([key, value]) => `${key} ${String(value)}`,
  );
  const what = `${kind} on ${typeof site === 'string' ? `the bus ${site}` : site.label}`;
  const text = `injected ${what}${details.length > 0 ? ` (${details.join(', ')})` : ''}`;
  const cue = timeline.cue(() => text);
  // In a replay, only a fault in what is read can act. Any other must be in the recording already.
  const isOnRecord =
    cue.isRecorded !== undefined &&
    (typeof site === 'string' || site.role === 'writer' || isWireFault(fault));
  if (isOnRecord && !cue.isRecorded)
    throw new CaptureError(`The fault ${what} cannot act on a recording that was made without it`);

  const counter = new Int32Array(new SharedArrayBuffer(4));
  const lifts = installers.map((install) =>
    install((own) => ({ id: ++lastId, fault: { ...own, seed }, startNs: cue.startNs, hits: counter })),
  );
  const hits = (): number => (isOnRecord ? (cue.note ?? 0) : Atomics.load(counter, 0));
  const log = (entry: string): void =>
    journal.log({ timeMs: toMs(clock.nowNs()), kind: 'fault', text: entry });
  log(text);
  return {
    get hits() {
      transport.poll();
      return hits();
    },
    lift() {
      if (lifts.length === 0) return;
      timeline.cue(() => `lifted ${what}`);
      for (const lift of lifts.splice(0)) lift();
      cue.end(hits());
      log(`lifted ${what} after ${plural(hits(), 'hit')}`);
      if (hits() === 0)
        services.warnAtEnd(() => (hits() === 0 ? `The fault ${what} hit nothing` : undefined));
    },
  };
}
