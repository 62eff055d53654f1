import { EventEmitter, once } from 'node:events';
import { RigError } from '../../errors.js';
import { isAnswerTo } from '../../runner/prompter.js';
import type { Job, JobRequest, RigState } from '../../runner/served-rig.js';
import type { Interest, MessageOutline, Order } from '../../runtime/watch/live.js';
import { HttpError } from '../http-error.js';
import { hasEnded, Jobs } from './jobs.js';
import type { Brief, FromRig, Project } from './protocol.js';
import { RigProcess } from './rig-process.js';

/** From an abort to the kill: time for a script's teardown. */
const TEARDOWN_MS = 60_000;
const STOP_MS = 15_000;

interface Events {
  change: [];
  job: [Job];
  tick: [Extract<FromRig, { kind: 'tick' }>, Job | undefined];
  wake: [];
}

/** Gives a rig to one run at a time, and between runs keeps it up for operators. Each of them starts it afresh. */
export class RigHost extends EventEmitter<Events> {
  readonly jobs = new Jobs((job) => (this.emit('job', job), this.emit('change')));
  project: Project = { name: '', scripts: [], warnings: [] };
  messages: ReadonlyMap<string, MessageOutline> = new Map();
  readonly #program: URL;
  readonly #brief: Brief;
  readonly #serving: Promise<void>;
  #status: Pick<RigState, 'state' | 'problem' | 'writers' | 'revision'> = {
    state: 'starting',
    writers: {},
    revision: 0,
  };
  #process: RigProcess | undefined;
  #interest: Interest | undefined;
  #isClosed = false;

  /** Throws a `RigError` if the rig does not come up. */
  static async start(program: URL, brief: Brief): Promise<RigHost> {
    const host = new RigHost(program, brief);
    while (host.#status.state === 'starting') await once(host, 'change');
    if (host.#status.state === 'idle') return host;
    await host.close();
    throw new RigError(host.#status.problem ?? '');
  }

  private constructor(program: URL, brief: Brief) {
    super();
    this.#program = program;
    this.#brief = brief;
    this.#serving = this.#serve();
  }

  get state(): RigState {
    return { name: this.project.name, ...this.#status, warnings: this.project.warnings, jobs: this.jobs.all };
  }

  /** The job whose traffic is on the rig. */
  get holder(): Job | undefined {
    return this.jobs.all.find(({ state }) => state === 'running' || state === 'aborting');
  }

  watch(interest: Interest | undefined): void {
    this.#interest = interest;
    this.#process?.tell({ kind: 'watch', interest });
  }

  async latest(message: string): Promise<unknown> {
    return ['idle', 'running'].includes(this.#status.state)
      ? ((await this.#process?.ask({ kind: 'latest', message })) ?? null)
      : null;
  }

  drive(message: string, order: Order): Promise<unknown> {
    this.#refuseIfHeld();
    const { state, problem = 'it is starting' } = this.#status;
    if (state !== 'idle' || !this.#process)
      throw new HttpError(409, `The rig cannot be driven now: ${problem}`);
    return this.#process.ask({ kind: 'drive', message, order });
  }

  /** Reads the project anew, and starts the units again. */
  restart(): void {
    this.#refuseIfHeld();
    this.#set({ state: 'starting' });
    this.emit('wake');
  }

  queue(request: JobRequest): Job {
    const job = this.jobs.add(request);
    this.emit('wake');
    return job;
  }

  /** With `kills`, there is no teardown. */
  abort(job: Job, reason: string, { kills = false } = {}): Job {
    if (hasEnded(job) || (job.state === 'aborting' && !kills)) return job;
    if (job.state === 'queued') return this.jobs.update(job.id, { state: 'cancelled' });
    void this.#process?.stop(reason, kills ? 0 : TEARDOWN_MS);
    return this.jobs.update(job.id, { state: 'aborting' });
  }

  /** By its number, so that a second click cannot answer the next question. */
  answer({ id, prompt }: Job, promptId: number, answer: string): void {
    if (prompt?.id !== promptId) throw new HttpError(409, 'That prompt is not open');
    if (!isAnswerTo(prompt, answer)) throw new HttpError(400, 'The answer must be pass or fail');
    this.#process?.tell({ kind: 'prompt-answer', promptId, answer });
    this.jobs.update(id, { prompt: undefined });
  }

  close(): Promise<void> {
    this.#isClosed = true;
    for (const job of this.jobs.all) this.abort(job, 'the run was aborted, since its server is stopping');
    this.emit('wake');
    return this.#serving;
  }

  async #serve(): Promise<void> {
    while (!this.#isClosed) {
      const job = this.jobs.first;
      await (job ? this.#run(job) : this.#idle());
    }
  }

  async #idle(): Promise<void> {
    const woken = once(this, 'wake');
    let problem: string | undefined;
    const rig = this.#start(undefined, (message) => {
      if (message.kind === 'project') this.project = message.project;
      if (message.kind === 'problem') problem ??= message.text;
      if (message.kind === 'writers') this.#set({ writers: message.writers });
      if (message.kind !== 'ready') return;
      this.messages = new Map(message.messages.map((outline) => [outline.name, outline]));
      this.#set({ state: 'idle', revision: this.#status.revision + 1 });
    });
    const ending = await Promise.race([woken, rig.exited]);
    if (typeof ending !== 'string') return void (await rig.stop('', STOP_MS));
    this.#set({ state: 'failed', problem: problem ?? `its process ${ending}`, writers: {} });
    await woken;
  }

  async #run({ id, ...request }: Job): Promise<void> {
    const update = (change: Partial<Job>): void => void this.jobs.update(id, change);
    const rig = this.#start(request, (message) => {
      if (message.kind === 'run-started') update({ runId: message.runId });
      if (message.kind === 'run-ended') update({ verdict: message.verdict });
      if (message.kind === 'problem')
        update({ problem: [this.jobs.get(id)?.problem ?? [], message.text].flat().join('\n').slice(-2000) });
      if (message.kind === 'prompt') update({ prompt: message.prompt });
    });
    update({ state: 'running' });
    const ending = await rig.exited;
    const {
      runId,
      verdict,
      problem = verdict ? undefined : `its process ${ending}`,
    } = this.jobs.get(id) as Job;
    this.#status = { ...this.#status, state: 'starting' };
    update({
      state: 'ended',
      prompt: undefined,
      problem,
      verdict: verdict ?? (runId ? 'interrupted' : undefined),
    });
  }

  #start(job: JobRequest | undefined, hear: (message: FromRig) => void): RigProcess {
    this.#set({ state: job ? 'running' : 'starting', problem: undefined, writers: {} });
    this.#process = new RigProcess(this.#program, { ...this.#brief, job }, (message) =>
      message.kind === 'tick' ? this.emit('tick', message, this.holder) : hear(message),
    );
    this.watch(this.#interest);
    return this.#process;
  }

  #refuseIfHeld(): void {
    if (this.jobs.first)
      throw new HttpError(409, 'A run holds the rig, and nobody else can drive it until that has ended');
  }

  #set(change: Partial<RigState>): void {
    this.#status = { ...this.#status, ...change };
    this.emit('change');
  }
}
