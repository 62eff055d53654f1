import { dirname, resolve } from 'node:path';
import { Player } from '../capture/player.js';
import { Survey } from '../capture/survey.js';
import { surveyFully } from '../capture/time-order.js';
import { StoppedError, UsageError } from '../errors.js';
import { Halt } from '../runner/halt.js';
import { RigEnvironment } from '../runtime/environment.js';
import { plural } from '../spelling.js';
import { toMs } from '../time/clock.js';
import { loadConfig } from './config.js';
import { warn } from './output.js';
import { loadRig, NO_RIG } from './rig-file.js';
import { abortOnSignals } from './signals.js';

export interface PlayFlags {
  readonly rig?: string;
  readonly speed?: number;
  readonly loop?: number | true;
  readonly from?: number;
  readonly to?: number;
  readonly map?: readonly string[];
}

function parsePair(pair: string): [number, string] {
  const [, port, channel] = /^(\d{1,5})=(.+)$/.exec(pair) ?? [];
  if (channel === undefined)
    throw new UsageError(`--map takes PORT=CHANNEL, such as 1024=commands, not ${pair}`);
  return [Number(port), channel];
}

export async function play(capture: string, flags: PlayFlags): Promise<number> {
  const {
    speed = 1,
    loop = 1,
    from = 0,
    to = Infinity,
    map = [],
    rig: rigPath = (await loadConfig()).rig,
  } = flags;
  if (rigPath === undefined) throw new UsageError(NO_RIG);
  if (to <= from) throw new UsageError(`--to ${to} is not after --from ${from}`);
  const rig = await loadRig(rigPath);
  if (rig.clock === 'virtual')
    throw new UsageError(`The rig ${rig.name} is on virtual time, so it has no live unit to play to`);
  const survey = surveyFully(new Survey(capture, { keepsCues: false }), warn);
  const player = new Player(survey, rig, {
    speed,
    times: loop === true ? Infinity : loop,
    fromNs: from * 1e9,
    toNs: to * 1e9,
    ports: map.map(parsePair),
  });

  const halt = new Halt();
  const signalStatus = abortOnSignals(halt, 'stopping');
  const warnings: string[] = [];
  try {
    const environment = await RigEnvironment.start(rig, {
      directory: dirname(resolve(rigPath)),
      signal: halt.workSignal,
      onWarning: (text) => (warnings.push(text), warn(text)),
      onFault: (error) => halt.stop('failed', error.message),
    });
    await player
      .play(environment.transport, environment.clock, halt.workSignal)
      .finally(() => environment.stop());
  } catch (error) {
    if (!(error instanceof StoppedError)) throw error;
  }
  const { datagrams, transfers } = player.sent;
  process.stdout.write(
    `Played ${plural(datagrams, 'datagram')} and ${plural(transfers, '1553 transfer')}, at worst ${toMs(player.latestNs).toFixed(1)} ms late\n`,
  );
  if (halt.verdict === 'failed') process.stderr.write(`error: ${halt.reason}\n`);
  return (
    signalStatus() ??
    (halt.verdict === 'failed' || warnings.some((text) => text.includes(' cannot send to ')) ? 1 : 0)
  );
}
