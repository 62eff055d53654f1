import { AsyncResource } from 'node:async_hooks';
import TinyQueue from 'tinyqueue';
import type { Cancel, Clock } from './clock.js';

interface Timer {
  readonly timeNs: number;
  readonly isLast: boolean;
  readonly order: number;
  callback: (() => void) | undefined;
}

/** Lets the event loop turn now and then, for signals and time limits. */
const MOST_TIMERS_A_TURN = 20_000;

/** What `process.getActiveResourcesInfo` calls a request that will end by itself. */
const REQUEST = /^(FSReq|CloseReq|GetAddrInfo|GetNameInfo|QueryWrap|ConnectWrap)/;

const BUSY = 'the script kept calling setImmediate';

/** Every virtual clock's pending turn is an immediate too, and they must not wait for each other. */
let ownImmediates = 0;

function countOf(resources: readonly string[], kind: string): number {
  return resources.reduce((count, resource) => count + Number(resource === kind), 0);
}

/**
 * A clock that jumps from one timer to the next, but only while someone waits for it and no real work is under way.
 * Timers of one instant fire in the order in which they were set, and all before any code that they wake.
 * Those that are to be last fire together, after that code.
 */
export class VirtualClock implements Clock {
  /** Fixed, so that time stamps on the wire are the same in every run: 2000-01-01. */
  readonly epochMs = 946_684_800_000;
  readonly #timers = new TinyQueue<Timer>(
    [],
    (a, b) => a.timeNs - b.timeNs || Number(a.isLast) - Number(b.isLast) || a.order - b.order,
  );
  readonly #findOtherWork: () => string | undefined;
  readonly #childrenAtStart = countOf(process.getActiveResourcesInfo(), 'ProcessWrap');
  #nowNs = 0;
  #timersSet = 0;
  #waiters = 0;
  #impatientWaiters = 0;
  #hasWoken = false;
  #isRunning = false;
  #isFiring = false;
  /** Within `advanceTo`: where it is going. */
  #targetNs: number | undefined;

  /** `findOtherWork` names real work that only the caller knows of. */
  constructor(findOtherWork: () => string | undefined = () => undefined) {
    this.#findOtherWork = findOtherWork;
  }

  nowNs(): number {
    return this.#nowNs;
  }

  at(timeNs: number, callback: () => void, { isLast = false } = {}): Cancel {
    const timer: Timer = {
      timeNs: Math.max(Math.ceil(timeNs), this.#nowNs),
      isLast,
      order: this.#timersSet++,
      callback,
    };
    this.#timers.push(timer);
    this.#start();
    return () => (timer.callback = undefined);
  }

  attend({ isImpatient = false } = {}): Cancel {
    let isWaiting = true;
    const count = (change: number): void => {
      this.#waiters += change;
      if (isImpatient) this.#impatientWaiters += change;
    };
    count(1);
    this.#start();
    return () => {
      if (isWaiting) count(-1);
      isWaiting = false;
    };
  }

  wake(): void {
    this.#hasWoken = true;
  }

  /** Moves on within this call, firing what is due on the way. From a timer's own callback it does nothing. */
  advanceTo(timeNs: number): void {
    if (this.#isFiring || timeNs < this.#nowNs) return;
    this.#fireTimers(timeNs);
    this.#nowNs = timeNs;
  }

  /** For a timer's callback: does what setting a timer for `timeNs` would, if that timer would fire next. */
  skipTo(timeNs: number): boolean {
    if (timeNs <= this.#nowNs) return true;
    if (this.#mustStopBefore(timeNs) || timeNs >= (this.#timers.peek()?.timeNs ?? Infinity)) return false;
    this.#nowNs = timeNs;
    return true;
  }

  /** Why time stands still, if it does. */
  findHindrance(): string | undefined {
    if (this.#waiters === 0) return 'no check, wait or stream was waiting for it';
    if (this.#impatientWaiters > 0) return undefined;
    const resources = process.getActiveResourcesInfo();
    if (resources.some((resource) => REQUEST.test(resource)))
      return 'a file or network request was under way';
    if (countOf(resources, 'ProcessWrap') > this.#childrenAtStart) return 'a child process was running';
    if (countOf(resources, 'Immediate') > ownImmediates) return BUSY;
    return this.#findOtherWork();
  }

  #start(): void {
    if (this.#isRunning || this.#waiters === 0) return;
    this.#isRunning = true;
    this.#nextTurn();
  }

  #nextTurn(): void {
    ownImmediates++;
    setImmediate(this.#turn);
  }

  /** Bound, so that timers do not fire in the asynchronous context of whoever happened to start the clock. */
  readonly #turn = AsyncResource.bind(() => {
    ownImmediates--;
    this.#isRunning = this.#waiters > 0 && this.#timers.length > 0;
    if (!this.#isRunning) return;
    const hindrance = this.findHindrance();
    if (hindrance !== undefined && hindrance !== BUSY) return void setTimeout(() => this.#nextTurn(), 1);
    try {
      if (hindrance === undefined) this.#fireTimers();
    } finally {
      this.#nextTurn();
    }
  });

  #mustStopBefore(timeNs: number): boolean {
    return this.#targetNs === undefined ? this.#hasWoken && timeNs > this.#nowNs : timeNs > this.#targetNs;
  }

  #fireTimers(targetNs?: number): void {
    this.#hasWoken = false;
    this.#isFiring = true;
    this.#targetNs = targetNs;
    try {
      for (
        let fired = 1, wasLast = false, timer;
        (timer = this.#timers.peek()) && !this.#mustStopBefore(timer.timeNs);
        fired++
      ) {
        if (timer.isLast && !wasLast && this.#hasWoken && targetNs === undefined) break;
        if (fired % MOST_TIMERS_A_TURN === 0) this.wake();
        this.#timers.pop();
        if (!timer.callback) continue;
        wasLast = timer.isLast;
        this.#nowNs = timer.timeNs;
        timer.callback();
      }
    } finally {
      this.#isFiring = false;
    }
  }
}
