import { Command, InvalidArgumentError, Option } from 'commander';
import { VERSION } from '../version.js';
import type { Config } from './config.js';
import type { DecodeFlags } from './decode.js';
import type { PlayFlags } from './play.js';
import type { ResultsFlags } from './results.js';

function numberAbove(least: number, takes: string): (text: string) => number {
  return (text) => {
    if (text.trim() !== '' && Number(text) > least) return Number(text);
    throw new InvalidArgumentError(`It takes ${takes}.`);
  };
}

function parseTimes(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It takes a whole number from 1.');
}

const repeated = (value: string, earlier: readonly string[] = []): string[] => [...earlier, value];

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
    .option(
      '--timeout <ms>',
      'the time limit of a case that sets none (default: 300000)',
      numberAbove(0, 'a time in ms above 0'),
    )
    .option(
      '--record <file>',
      'record all traffic: as Chapter 10 if the name ends in .c10 or .ch10, else as pcapng',
    )
    .option('--replay <file>', 'run against a capture, with no unit and no socket')
    .option('--allow-divergence', 'let a replay pass though the scripts send something else than it holds')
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

  program
    .command('decode')
    .description('summarise a pcap, pcapng or Chapter 10 capture, or print its records')
    .argument('<capture>', 'the file, which may be gzipped')
    .option('--json', 'print one JSON line a record')
    .addOption(new Option('--csv', 'with --messages: print values as CSV').conflicts('json'))
    .addOption(new Option('--only <kind>', 'leave out the other kind of traffic').choices(['udp', '1553']))
    .option('--messages <file>', 'print values, by the definitions that this file exports')
    .option('--message <name>', 'with --messages: only this message; may be repeated', repeated)
    .option('--rig <file>', 'with --messages: tell messages apart by the ports and buses of this rig')
    .option('--times', 'with --messages: add the time to each JSON line')
    .action(async (capture: string, flags: DecodeFlags) =>
      finish(await (await import('./decode.js')).decode(capture, flags)),
    );

  program
    .command('play')
    .description("send a capture to a live unit, at the rig's addresses")
    .argument('<capture>', 'the file, which may be gzipped')
    .option('--rig <file>', 'the rig to send on')
    .option(
      '--speed <factor>',
      'how many times faster than it was captured (default: 1)',
      numberAbove(0, 'a factor above 0'),
    )
    .option('--loop [times]', 'play it this many times, or until stopped', parseTimes)
    .option(
      '--from <seconds>',
      'start this long after its first record',
      numberAbove(-Number.MIN_VALUE, 'seconds from 0'),
    )
    .option('--to <seconds>', 'end this long after its first record', numberAbove(0, 'seconds above 0'))
    .option('--map <port=channel>', 'send what went to this port on this channel; may be repeated', repeated)
    .action(async (capture: string, flags: PlayFlags) =>
      finish(await (await import('./play.js')).play(capture, flags)),
    );

  return program;
}
