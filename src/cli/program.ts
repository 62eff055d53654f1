import { Command, InvalidArgumentError, Option } from 'commander';
import { VERSION } from '../version.js';
import type { Config } from './config.js';
import type { ResultsFlags } from './results.js';

function parseMilliseconds(text: string): number {
  if (!(Number(text) > 0)) throw new InvalidArgumentError('It takes a time in ms above 0.');
  return Number(text);
}

/** The commands and their flags. Each command's code is imported only when it runs. */
export function createProgram(finish: (status: number) => void): Command {
  const program = new Command('ote')
    .description('Run test scripts against a rig, and read their results.')
    .version(VERSION)
    .configureHelp({ showGlobalOptions: true })
    .exitOverride();

  program
    .command('run')
    .description('run test scripts and store their results')
    .argument('[scripts...]', 'files, folders or patterns (default: scripts)')
    .option('--rig <file>', 'the rig to run on')
    .addOption(
      new Option('--clock <clock>', "the clock to run on (default: the rig's, or real)").choices([
        'real',
        'virtual',
      ]),
    )
    .option('--store <path>', 'the store (default: .ote/store.db)')
    .option('--branch <name>', "the store's branch, created from main if it is new (default: main)")
    .option('--grep <pattern>', 'run only the cases whose "script case" name matches this regular expression')
    .option('--timeout <ms>', 'the time limit of a case that sets none (default: 300000)', parseMilliseconds)
    .option('--json <file>', 'write the run as JSON; - is standard output')
    .option('--junit <file>', 'write the run as JUnit XML; - is standard output')
    .option('--verbose', 'print every test point and log entry')
    .action(async (scripts: string[], flags: Config) =>
      finish(await (await import('./run.js')).run(scripts, flags)),
    );

  const results = program
    .command('results')
    .description('list the stored runs, newest first')
    .option('--store <path>', 'the store (default: .ote/store.db)')
    .option('--branch <name>', 'only the runs of this branch')
    .option('--json', 'print JSON')
    .action(async (flags: ResultsFlags) => finish(await (await import('./results.js')).list(flags)));

  results
    .command('show')
    .description('show one run with all its test points')
    .argument('[run]', 'an id, the start of one, or latest', 'latest')
    .option('--file <name>', "print a source file or a definition as the run used it, or a unit's output")
    .action(async (run: string, _flags: unknown, command: Command) =>
      finish(await (await import('./results.js')).show(run, command.optsWithGlobals())),
    );

  return program;
}
