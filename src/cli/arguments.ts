/** Parsers for the values of flags, and the flags that several commands have. */
import { InvalidArgumentError, type Command } from 'commander';

/** Takes a command's exit status, once it has one. */
export type Finish = (status: number) => void;

type Work = (...given: never[]) => Promise<number>;
type Action = <Name extends string>(
  command: Command,
  load: () => Promise<Record<NoInfer<Name>, Work>>,
  name: Name,
) => Command;

/** Ties commands to functions, whose modules are imported only when they run. Each gets the arguments, and then all flags. */
export function actions(finish: Finish): Action {
  return (command, load, name) =>
    command.action(async () => {
      const given = [...(command.processedArgs as unknown[]), command.optsWithGlobals()] as never[];
      finish(await (await load())[name](...given));
    });
}

export function numberAbove(least: number, takes: string): (text: string) => number {
  return (text) => {
    if (text.trim() !== '' && Number(text) > least) return Number(text);
    throw new InvalidArgumentError(`It takes ${takes}.`);
  };
}

export const numberFromZero = (unit: string): ((text: string) => number) =>
  numberAbove(-Number.MIN_VALUE, `${unit} from 0`);

export function wholeNumber(least: number): (text: string) => number {
  return (text) => {
    if (/^\d{1,9}$/.test(text) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`It takes a whole number from ${least}.`);
  };
}

export const limit = (text: string): number => (text === 'all' ? Infinity : wholeNumber(1)(text));

export function day(text: string): Date {
  if (/^\d{4}-\d\d-\d\d(T.+)?$/.test(text) && !Number.isNaN(Date.parse(text))) return new Date(text);
  throw new InvalidArgumentError('It takes a date, such as 2030-01-31 or 2030-01-31T12:00Z.');
}

export const repeated = (value: string, earlier: readonly string[] = []): string[] => [...earlier, value];

export const STORE_FLAG = [
  '--store <location>',
  'an SQLite file, a postgres:// URL or a server (default: .ote/store.db)',
] as const;

const OF_ALL_BRANCHES = [
  'branch',
  'branches',
  'views',
  'merge',
  'verify',
  'backup',
  'copy',
  'activity',
  'clone',
];

/** A command on one branch takes that of the configuration, as `ote run` does. */
export function onConfiguredBranch(command: Command): Command {
  return command.hook('preAction', async (_command, acting) => {
    if (command.getOptionValue('branch') === undefined && !OF_ALL_BRANCHES.includes(acting.name()))
      command.setOptionValue('branch', (await (await import('./config.js')).loadConfig()).branch);
  });
}

/** For a command that reads one branch. */
export function withPointFlags(command: Command): Command {
  return onConfiguredBranch(command)
    .option(...STORE_FLAG)
    .option('--branch <name>', 'the branch (default: main)')
    .option('--tx <number>', 'read the branch as of this transaction', wholeNumber(0))
    .option('--view <name>', 'read only what applies to this view or variant')
    .option('--json', 'print JSON');
}
