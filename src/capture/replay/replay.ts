import { CaptureError, messageOf } from '../../errors.js';
import type { Cancel, Clock } from '../../time/clock.js';
import { shorten, type Cue, type Part, type Timeline } from '../../time/timeline.js';
import { VirtualClock } from '../../time/virtual-clock.js';
import type { TransportOptions } from '../../transport/rig-transport.js';
import type { Input, Receiver } from '../../transport/transport.js';
import type { RecordedCase, Survey } from '../survey.js';
import { TimeOrder } from '../time-order.js';
import { ReplayLink, type Playhead } from './replay-link.js';
import { Stimuli } from './stimuli.js';
import { LATE_FRAME_NS } from './stimulus.js';

/** Lets the event loop turn now and then, for signals and time limits. */
const MOST_RECORDS_A_TURN = 50_000;
/** Marks are moved by a few ns to keep their order. Passing one by no more than this is not an overrun. */
const SLACK_NS = 10_000;

/** Plays a capture on an environment's clock, and lines it up with the script. */
export class Replay implements Timeline, Playhead {
  readonly link: ReplayLink;
  offsetNs: number;
  readonly #survey: Survey;
  readonly #clock: Clock;
  readonly #virtual: VirtualClock | undefined;
  readonly #receiver: Receiver;
  readonly #stimuli: Stimuli;
  readonly #replayed = new Set<RecordedCase>();
  /** By script, the messages whose writers it has asked for. */
  readonly #driven = new Map<string | undefined, Set<string>>();
  readonly #missingWriters = new Set<string>();
  #records: TimeOrder;
  /** In the recording's time, like the rest of these. */
  #endNs: number;
  #ignoredUntilNs = -Infinity;
  #case: RecordedCase | undefined;
  /** Of the cue that the script should reach next, while it does as the recorded one did. */
  #nextCue = Infinity;
  #cancelTimer: Cancel | undefined;
  #isPumping = false;

  constructor(survey: Survey, rig: TransportOptions, clock: Clock, receiver: Receiver) {
    this.#survey = survey;
    this.#clock = clock;
    this.#virtual = clock instanceof VirtualClock ? clock : undefined;
    this.#receiver = receiver;
    this.#endNs = survey.sequencer.latestNs;
    this.offsetNs = survey.run ? 0 : -survey.traffic.firstNs;
    this.#stimuli = new Stimuli(() => Math.min(this.#nowNs, this.#endNs));
    this.link = new ReplayLink(survey, rig, receiver, this, this.#stimuli);
    this.#records = new TimeOrder(survey, this.link);
  }

  get endNs(): number {
    return this.#endNs + this.offsetNs;
  }

  /** Once the links are in place. */
  start(): void {
    this.offsetNs += this.#clock.nowNs();
    this.#cancelTimer = this.#clock.at(0, this.#play);
  }

  readonly fence: Input['fence'] = (timeNs, callback) =>
    this.#clock.at(timeNs, () => {
      this.#catchUp();
      callback();
    });

  enter({ script, role, name }: Part): string | undefined {
    const { cases, path, sequencer } = this.#survey;
    this.#findMissingWriters();
    this.#stimuli.where = `"${script} ${name}"`;
    if (cases.length === 0) return undefined;
    const isIt = (each: RecordedCase): boolean =>
      each.script === shorten(script) && each.role === role && each.name === shorten(name);
    const index = cases.findIndex((each) => isIt(each) && !this.#replayed.has(each));
    const found = cases[index];
    if (!found) return `The recording ${path} does not hold "${name}" of the script "${script}"`;
    // What lies between belongs to test cases that are not being run.
    const isNext = cases[index - 1] === this.#case;
    this.#replayed.add(found);
    this.#lineUp(found.releaseNs, isNext);
    this.#case = found;
    this.#nextCue = this.#virtual ? 0 : Infinity;
    // What follows was in answer to the next case. In real time, the replay's own delays must not count against it.
    this.#endNs = (this.#virtual ? cases[index + 1]?.releaseNs : undefined) ?? sequencer.latestNs;
    return undefined;
  }

  cue(label: () => string): Cue {
    const [recorded, inCase] = [this.#case?.cues[this.#nextCue], this.#case];
    if (!recorded || recorded.label !== shorten(label())) {
      this.#nextCue = Infinity;
      this.#catchUpToLast();
      return { startNs: this.#clock.nowNs(), isRecorded: this.#wasCalled(label), end: () => undefined };
    }
    const { timeNs, releaseNs, done } = recorded;
    this.#nextCue++;
    this.#advanceTo(releaseNs);
    const isOnTime = this.#nowNs - releaseNs <= SLACK_NS;
    const end = (): void =>
      void (done && this.#case === inCase && this.#nextCue < Infinity && this.#advanceTo(done.releaseNs));
    return {
      startNs: isOnTime ? timeNs + this.offsetNs : this.#clock.nowNs(),
      isRecorded: true,
      note: done?.note,
      endedNs: done && isOnTime ? done.releaseNs + this.offsetNs : undefined,
      end,
    };
  }

  drive(message: string): void {
    const script = this.#case?.script;
    this.#driven.set(script, (this.#driven.get(script) ?? new Set<string>()).add(shorten(message)));
  }

  /** Once every writer is released. Returns how the stimulus differed from the recorded one. */
  close(): string[] {
    this.#cancelTimer?.();
    const untilNs = this.#nowNs + LATE_FRAME_NS;
    this.#pump((releaseNs) => releaseNs <= untilNs);
    this.#cancelTimer?.();
    this.#records.close();
    this.#stimuli.conclude();
    this.#findMissingWriters();
    return [...this.#stimuli.divergences, ...this.#missingWriters];
  }

  /** At the end of a case. */
  #findMissingWriters(): void {
    const { script, name, writers = [] } = this.#case ?? {};
    for (const message of writers)
      if (!this.#driven.get(script)?.has(message))
        this.#missingWriters.add(`${message} had a writer in "${script} ${name}", and now has none`);
  }

  get #nowNs(): number {
    return this.#clock.nowNs() - this.offsetNs;
  }

  #wasCalled(label: () => string): boolean {
    const text = shorten(label());
    return this.#case?.cues.some((cue) => cue.label === text) ?? false;
  }

  #lineUp(markNs: number, isNext: boolean): void {
    if (isNext && this.#virtual && this.#nowNs <= markNs + SLACK_NS) return this.#advanceTo(markNs);
    // The rest of the case before is still its own.
    if (this.#case) this.#advanceTo(Math.min(markNs, this.#endNs));
    this.#stimuli.jump(Math.min(this.#nowNs, this.#endNs), markNs);
    this.#stimuli.isSkipping = !isNext;
    if (this.#nowNs > markNs + SLACK_NS) this.#rewind(markNs);
    if (this.#virtual) this.#advanceTo(markNs);
    else this.offsetNs = this.#clock.nowNs() - markNs;
    this.#catchUp();
    this.#stimuli.isSkipping = false;
  }

  /** Reads again from the start, since a compressed file cannot be entered in the middle. */
  #rewind(toNs: number): void {
    const untilNs = this.#nowNs + LATE_FRAME_NS;
    this.#stimuli.conclude(untilNs);
    this.#records.close();
    this.offsetNs = this.#clock.nowNs() - toNs;
    this.#ignoredUntilNs = toNs;
    const { link } = this;
    const later = <Args extends [...unknown[], number]>(act: ((...args: Args) => void) | undefined) =>
      act && ((...args: Args) => void ((args.at(-1) as number) >= this.#ignoredUntilNs && act(...args)));
    this.#records = new TimeOrder(this.#survey, {
      datagram: (datagram) => later(link.datagram(datagram)),
      transfer: (record) => later(link.transfer(record)),
      mark: (mark) => later(link.mark(mark)),
      damage: (port) => later(link.damage(port)),
    });
    // What readers hold now comes from later in the recording.
    link.lose({ frames: 0, where: 'capture', timeNs: this.#clock.nowNs() - 1 });
  }

  #advanceTo(recordingNs: number): void {
    this.#virtual?.advanceTo(recordingNs + this.offsetNs);
    this.#catchUpToLast();
  }

  /** In real time, a timer may be overdue. On virtual time, records of this very instant come after the call. */
  #catchUpToLast(): void {
    if (!this.#virtual) this.#catchUp();
  }

  #catchUp(): void {
    const nowNs = this.#nowNs;
    this.#pump((releaseNs) => releaseNs <= nowNs);
  }

  /** On virtual time it moves the clock itself, record after record, until anything else is due. */
  readonly #play = (): void => {
    const clock = this.#virtual;
    if (!clock) return this.#catchUp();
    let left = MOST_RECORDS_A_TURN;
    this.#pump((releaseNs) => left-- > 0 && clock.skipTo(releaseNs + this.offsetNs));
    if (left < 0) clock.wake();
  };

  #pump(reach: (releaseNs: number) => boolean): void {
    // A check's predicate may begin another check.
    if (this.#isPumping) return;
    this.#isPumping = true;
    this.#cancelTimer?.();
    try {
      const nextNs = this.#records.run(reach);
      if (nextNs < Infinity) this.#cancelTimer = this.#clock.at(nextNs + this.offsetNs, this.#play);
    } catch (cause) {
      const error =
        cause instanceof CaptureError
          ? cause
          : new CaptureError(`The replay failed: ${messageOf(cause)}`, { cause });
      this.#endNs = -Infinity;
      queueMicrotask(() => this.#receiver.fault(error));
      this.#clock.wake();
    } finally {
      this.#isPumping = false;
    }
  }
}
