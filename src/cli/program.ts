import { Command, Option } from 'commander';
import { hidePasswords } from '../secrets.js';
import { VERSION } from '../version.js';
import {
  actions,
  day,
  limit,
  numberAbove,
  numberFromZero,
  onConfiguredBranch,
  repeated,
  STORE_FLAG,
  wholeNumber,
  withPointFlags,
  type Finish,
} from './arguments.js';
import { addServerCommands } from './server-commands.js';
import { addStoreCommands } from './store/commands.js';

const RUN = 'an id, the start of one, latest or previous';

function addRunCommand(program: Command, finish: Finish): void {
  const run = program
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
    .option(...STORE_FLAG)
    .option(
      '--server-wait <seconds>',
      'how long to wait for a server that is away (default: 60; for a database at most 15)',
      numberFromZero('seconds'),
    )
    .option('--branch <name>', "the store's branch, created from main if it is new (default: main)")
    .option('--view <name>', 'run only the cases that apply to this view or variant')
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
    .option(
      '--replay <capture>',
      "run against a capture file or a stored run's id, with no unit and no socket",
    )
    .option('--allow-divergence', 'let a replay pass though the scripts send something else than it holds')
    .option('--json <file>', 'write the run as JSON; - is standard output')
    .option('--junit <file>', 'write the run as JUnit XML; - is standard output')
    .option('--html <file>', 'write the run as one page, with plots of its failures')
    .option('--tmo <folder>', "write OTE's result file for each script")
    .option('--coverage', 'print the messages, elements and values that no script set or checked')
    .option('--verbose', 'print every test point and log entry');
  actions(finish)(run, () => import('./run.js'), 'run');
}

function addResultCommands(program: Command, finish: Finish): void {
  const [does, load] = [actions(finish), () => import('./results.js')];
  const results = program
    .command('results')
    .description('list the stored runs, newest first')
    .option(...STORE_FLAG)
    .option('--branch <name>', 'only the runs of this branch')
    .option('--json', 'print JSON');
  const show = results
    .command('show')
    .description('show one run with all its test points')
    .argument('[run]', RUN, 'latest')
    .option(
      '--file <name>',
      "print a source file, a definition or the recording of the run, or a unit's output",
    );
  show
    .option('--html <file>', 'write it as one page')
    .option('--junit <file>', 'write it as JUnit XML')
    .option('--tmo <folder>', "write OTE's result files");
  const coverage = results
    .command('coverage')
    .description('show the messages, elements and values that no script set or checked')
    .argument('[runs...]', `each ${RUN} (default: latest)`);
  const diff = results
    .command('diff')
    .description('show the points that newly fail, newly pass or are slower')
    .argument('[before]', RUN, 'previous')
    .argument('[after]', RUN, 'latest')
    .option('--slower-ms <ms>', 'slower is by more than this', numberFromZero('ms'), 25)
    .option('--slower-percent <percent>', 'and by more than this', numberFromZero('a percentage'), 20)
    .option('--check', 'exit with 1 if anything newly fails, or a case or the run no longer passes');
  const history = results
    .command('history')
    .description("show a case's verdicts over the runs, and whether it is flaky")
    .argument('[case]', 'its name, or a part of its "script case" name', '')
    .option('--runs <count>', 'how many of the latest runs to look at, or all', limit, 200);
  does(results, load, 'list');
  does(show, load, 'show');
  does(coverage, load, 'coverage');
  does(diff, load, 'diff');
  does(history, load, 'history');

  const trace = program
    .command('trace')
    .description("show each requirement's cases and latest verdict, and whether it is untested or suspect")
    .argument('[requirements...]', 'only these')
    .option(...STORE_FLAG)
    .option('--branch <name>', 'the branch (default: main)')
    .option('--view <name>', 'only the requirements and runs of this view or variant')
    .option('--rig <name>', 'only the runs on the rig of this name')
    .option('--since <date>', 'only the runs from this date on', day)
    .option('--check', 'exit with 1 unless every requirement has passed')
    .option('--json', 'print JSON');
  does(onConfiguredBranch(trace), () => import('./trace.js'), 'trace');

  const search = withPointFlags(
    program.command('search <words...>').description('search artifacts and test points, the best first'),
  )
    .option('--type <type>', 'only artifacts of this type, such as Requirement or "Test Point"')
    .option('--limit <count>', 'how many, or all (default: 25)', limit)
    .option('--case-sensitive', 'tell capitals from small letters')
    .option('--in-order', 'the words must be in one text, in this order')
    .option('--whole-word', 'a term must be a whole word, not the start of one')
    .option('--whole-content', 'the words must be the whole of one text')
    .option('--leading-punctuation', 'keep punctuation at the start of words')
    .option('--trailing-punctuation', 'keep punctuation at the end of words')
    .option('--regex', 'the query is a regular expression, in the syntax of RE2');
  does(search, () => import('./search.js'), 'search');
}

function addCaptureCommands(program: Command, finish: Finish): void {
  const decode = program
    .command('decode')
    .description('summarise a pcap, pcapng or Chapter 10 capture, or print its records')
    .argument('<capture>', 'the file, which may be gzipped')
    .option('--json', 'print one JSON line a record')
    .addOption(new Option('--csv', 'with --messages: print values as CSV').conflicts('json'))
    .addOption(new Option('--only <kind>', 'leave out the other kind of traffic').choices(['udp', '1553']))
    .option('--messages <file>', 'print values, by the definitions that this file exports')
    .option('--message <name>', 'with --messages: only this message; may be repeated', repeated)
    .option('--rig <file>', 'with --messages: tell messages apart by the ports and buses of this rig')
    .option('--times', 'with --messages: add the time to each JSON line');
  const play = program
    .command('play')
    .description("send a capture to a live unit, at the rig's addresses")
    .argument('<capture>', 'the file, which may be gzipped')
    .option('--rig <file>', 'the rig to send on')
    .option(
      '--speed <factor>',
      'how many times faster than it was captured (default: 1)',
      numberAbove(0, 'a factor above 0'),
    )
    .option('--loop [times]', 'play it this many times, or until stopped', wholeNumber(1))
    .option('--from <seconds>', 'start this long after its first record', numberFromZero('seconds'))
    .option('--to <seconds>', 'end this long after its first record', numberAbove(0, 'seconds above 0'))
    .option('--map <port=channel>', 'send what went to this port on this channel; may be repeated', repeated);
  actions(finish)(decode, () => import('./decode.js'), 'decode');
  actions(finish)(play, () => import('./play.js'), 'play');
}

function addInterfaceCommands(program: Command, finish: Finish): void {
  const does = actions(finish);
  const force = ['--force', 'replace a file that this command did not write'] as const;
  const init = program
    .command('init')
    .description('start a small working project')
    .argument('[folder]', 'where', '.');
  const importing = program
    .command('import <file>')
    .description('write definitions from an interface table (CSV, TSV, XLSX) or from XTCE')
    .option('--out <file>', 'the TypeScript file; - is standard output', '-')
    .option(...force)
    .option(
      '--channel <name>',
      "for Ethernet messages without one (default: the message's name; for XTCE, telemetry)",
    )
    .option('--encoding <name>', 'the code page of a file that is not Unicode (default: windows-1252)')
    .option('--keep-repeats', 'for XTCE: keep every entry of a parameter that a container repeats')
    .optionsGroup('For tables:')
    .option('--bus <name>', 'for 1553 messages without one (default: avionics)')
    .option('--name <message>', 'for a table without a column of messages (default: its sheet or file)')
    .option(
      '--apid <number>',
      'put the CCSDS primary header, with this APID, before the elements',
      wholeNumber(0),
    )
    .option('--sheet <name>', 'only this sheet')
    .option('--column <heading=meaning>', 'say what a column means; may be repeated', repeated)
    .option('--words', 'positions count 16-bit words')
    .option('--first <number>', 'the number of the first byte or word', wholeNumber(0))
    .option('--first-bit <number>', 'the number of the first bit', wholeNumber(0))
    .option('--lsb0', 'bit 0 is the least significant')
    .addOption(
      new Option('--endian <order>', 'for elements that do not say').choices([
        'big',
        'little',
        'word-swapped',
      ]),
    )
    .addOption(new Option('--decimal <mark>', 'for numbers such as 1,024').choices(['point', 'comma']));
  const exporting = program
    .command('export <files...>')
    .description('write definitions as an interface table, a C header or a Wireshark dissector')
    .option('--out <file>', 'a .csv, .h or .lua file; - is standard output', '-')
    .addOption(new Option('--format <format>', "in place of the file's ending").choices(['csv', 'c', 'lua']))
    .option('--rig <file>', 'for a dissector: take the ports of this rig')
    .option(...force);
  const check = program
    .command('check')
    .description('find mistakes in scripts, definitions and rigs, without sending anything')
    .argument('[files...]', 'files, folders or patterns (default: scripts and messages)')
    .option('--rig <file>', 'check them against this rig; may be repeated', repeated)
    .option('--layout <message>', 'only draw the bits of this message')
    .option('--json', 'print JSON');
  does(init, () => import('./init.js'), 'init');
  does(importing, () => import('./import.js'), 'importDefinitions');
  does(exporting, () => import('./export.js'), 'exportDefinitions');
  does(check, () => import('./check.js'), 'check');
}

/** The commands and their flags. */
export function createProgram(finish: Finish): Command {
  const program = new Command('ote')
    .description('Run test scripts against a rig, and read their results.')
    .version(VERSION)
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: (text, write) => write(hidePasswords(text)) })
    .exitOverride();
  for (const add of [
    addRunCommand,
    addInterfaceCommands,
    addResultCommands,
    addStoreCommands,
    addCaptureCommands,
    addServerCommands,
  ])
    add(program, finish);
  return program;
}
