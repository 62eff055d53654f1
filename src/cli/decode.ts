import { CaptureReader } from '../capture/read/capture-reader.js';
import { nanosBetween, type Stamp, type Visitor } from '../capture/records.js';
import { Survey } from '../capture/survey.js';
import { ValueDecoder } from '../capture/values.js';
import { UsageError } from '../errors.js';
import type { Layout } from '../message/layout.js';
import { layoutsOf } from '../message/logical.js';
import { datagramLine, transferLine, valuesLine, ValuesCsv } from '../report/capture-lines.js';
import { summaryLines } from '../report/capture-summary.js';
import { suggest } from '../spelling.js';
import { print, Progress, warn } from './output.js';

export interface DecodeFlags {
  readonly json?: boolean;
  readonly csv?: boolean;
  readonly only?: 'udp' | '1553';
  readonly messages?: string;
  readonly message?: readonly string[];
  readonly rig?: string;
  readonly times?: boolean;
}

const BLOCKS_A_TURN = 500;

type Emit = (text: string) => void;

async function valueDecoder(
  path: string,
  { message: names, rig, csv, times }: DecodeFlags,
  emit: Emit,
): Promise<ValueDecoder> {
  const [{ loadDefinitions }, { loadRig }] = await Promise.all([
    import('./definitions-file.js'),
    import('./rig-file.js'),
  ]);
  const definitions = await loadDefinitions(path);
  const layouts = [...new Set(definitions.flatMap(layoutsOf))];
  const named = (name: string): Layout[] => {
    const found = definitions.find((definition) => definition.name === name);
    if (found) return layoutsOf(found);
    throw new UsageError(
      `${path} has no message ${name}; ${suggest(
        name,
        definitions.map((definition) => definition.name),
      )}`,
    );
  };
  const wanted = new Set(names ? names.flatMap(named) : layouts);
  const table = csv ? new ValuesCsv([...wanted]) : undefined;
  let first: Stamp | undefined;
  if (table) emit(table.header);
  return new ValueDecoder(
    layouts,
    rig === undefined ? undefined : await loadRig(rig),
    (layout, values, stamp) => {
      first ??= { seconds: stamp.seconds, nanos: stamp.nanos };
      if (!wanted.has(layout)) return;
      emit(
        table
          ? table.row(layout, values(), nanosBetween(first, stamp) / 1e9)
          : valuesLine(layout, values(), times ? stamp : undefined),
      );
    },
  );
}

export async function decode(capture: string, flags: DecodeFlags): Promise<number> {
  const { messages, json, only } = flags;
  const needy = (['csv', 'message', 'rig', 'times'] as const).find((flag) => flags[flag] !== undefined);
  if (needy && messages === undefined) throw new UsageError(`--${needy} needs --messages FILE`);
  let text = '';
  const emit: Emit = (line) => (text += line);
  const survey = new Survey(capture, { keepsCues: false });
  const decoder = messages === undefined ? undefined : await valueDecoder(messages, flags, emit);
  const lines: Visitor = {
    datagram: (datagram) => emit(datagramLine(datagram, reader.container.format !== 'Chapter 10')),
    transfer: (record) => emit(transferLine(record)),
  };
  const visitor = decoder ?? (json ? lines : survey);
  const reader: CaptureReader = new CaptureReader(
    capture,
    {
      datagram: only === '1553' ? undefined : visitor.datagram?.bind(visitor),
      transfer: only === 'udp' ? undefined : visitor.transfer?.bind(visitor),
      mark: (mark, stamp) => {
        if (visitor === survey || mark.kind !== 'case') survey.mark(mark, stamp);
        decoder?.mark(mark);
      },
    },
    warn,
  );

  const progress = new Progress(capture);
  for (let hasMore = true; hasMore; text = '') {
    hasMore = reader.read(BLOCKS_A_TURN);
    progress.update(reader.progress);
    if (text !== '' && !(await print(text))) return 0;
  }
  progress.end();
  for (const warning of survey.warnings) warn(warning);
  for (const [reason, count] of decoder?.passedOver ?? []) warn(`${capture}: ${count} ${reason}`);
  if (visitor === survey) await print(`${summaryLines(survey, reader).join('\n')}\n`);
  return 0;
}
