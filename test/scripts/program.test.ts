// To write docs/reference/commands.md anew: npx vitest run --project pure scripts/program --update
import { posix } from 'node:path';
import { expect, test } from 'vitest';
import { createProgram } from '../../scripts/program/index.js';
import { weir } from '../support/cli.js';

const below = ({ commands }) => commands.flatMap((command) => [command, ...below(command)]);
const COMMANDS = below(createProgram('0'));

test('every command has an example of itself, and says what it, its arguments and its flags are for', () => {
  const lacking = COMMANDS.flatMap((command) =>
    [
      ...(command.examples.some((line) => line.startsWith(command.fullName())) ? [] : ['an example']),
      ...(command.description() ? [] : ['a description']),
      ...(command.parent.parent || (command.summary() && command.page) ? [] : ['a summary or a page']),
      ...[...command.registeredArguments, ...command.options].flatMap((each) => (each.description ? [] : each.name())),
    ].map((what) => `${command.fullName()}: ${what}`),
  );
  expect(lacking).toEqual([]);
});

/** The name of the command that a line would run. */
function parse(line) {
  const program = createProgram('0');
  const reached = [];
  for (const command of [program, ...below(program)]) {
    command.configureOutput({ writeErr() {} });
    if (!command.commands.length) command.action(() => void reached.push(command.fullName()));
  }
  const words = line.replace(/ [#>] .*/, '').match(/'.*?'|\S+/g);
  program.parse(
    words.slice(1).map((word) => word.replaceAll("'", '')),
    { from: 'user' },
  );
  return reached[0];
}

test('the program takes every example, and no wrong one', () => {
  for (const line of [createProgram('0'), ...COMMANDS].flatMap(({ examples }) => examples))
    expect(line).toContain(parse(line));
  for (const line of ['weir load a --dryrun', 'weir load a b', 'weir deny a', 'weir export a --emit sql'])
    expect(() => parse(line), line).toThrow(/^error: /);
});

test.concurrent.for([
  ['--help', 0, /Load data:\n +init .*Run the servers:.*To start from a data file:\n +weir init .*Exit codes/s],
  ['load --help', 0, /Examples:\n +weir load orders.yaml\n.*More in docs\/reference\/requests.md\n$/s],
  ['help undo', 0, /Examples:\n +weir undo /],
  ['lod', 2, /Did you mean load.*\nRun "weir --help" for usage and examples.\n$/],
  ['load a --dryrun', 2, /Did you mean --dry-run.*\nRun "weir load --help"/],
  ['checks save a', 2, /missing required argument 'table'\nRun "weir checks save --help"/],
  ['history t --limit many', 2, /whole number.*\nRun "weir history --help"/],
])('weir %s', async ([line, code, message], { expect }) => {
  expect(await weir(line.split(' '))).toMatchObject({ code, output: expect.stringMatching(message) });
});

const OPENING = `# Commands

Save this as \`sales.csv\`:

\`\`\`csv
order_id,amount
1,19.90
2,5.00
\`\`\`

\`\`\`sh
${createProgram('0').examples.join('\n')}
\`\`\`

This page is generated from the program, and \`weir COMMAND --help\` prints the same. In a project that has installed
Weir, write \`npx weir\`. [Running Weir](running.md) says which servers a command uses, and [Concepts](../concepts.md)
explains the terms.`;

const EXIT_CODES = `## Exit codes

| Code | Means |
| --- | --- |
| 0 | the status is \`ok\` or \`warn\` |
| 1 | the run is blocked, \`weir diff\` found a breaking change, or \`weir status\` a dataset that needs attention |
| 2 | a mistake in the command, the request or a contract, or one that \`weir lint\` found |
| 3 | the system failed |
| 130 | Ctrl-C interrupted the command |

With \`--json\`, a failure is [printed as JSON](running.md#json-output) too.`;

const table = (header, rows) =>
  rows.length ? [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n') : [];
const prose = (text) => text.replace(/"(weir .*?|[^"]*\*[^"]*)"|(--[a-z-]+)/g, '`$1$2`');
const wrap = (text) => text.replace(/(.{1,120})(?: |$)/g, '$1\n').trim();
const link = (command) => `[\`${command.fullName()}\`](#${command.fullName().replaceAll(' ', '-')})`;

function section(command) {
  const help = command.createHelp();
  const { page, examples, registeredArguments, options } = command;
  const more = page ? ` More in [${page.split('#')[0]}](${posix.relative('reference', page)}).` : '';
  const required = options.flatMap(({ mandatory, flags }) => (mandatory ? flags : []));
  return [
    `### ${command.fullName()}`,
    wrap(prose(command.description()) + more),
    `Usage: \`${[help.commandUsage(command), ...required].join(' ')}\``,
    `\`\`\`console\n${examples.join('\n')}\n\`\`\``,
    table(
      ['Argument or flag', 'Meaning'],
      [
        ...registeredArguments.map((each) => [`\`${each.name()}\``, prose(help.argumentDescription(each))]),
        ...options.map((each) => [`\`${each.flags}\``, prose(help.optionDescription(each))]),
      ],
    ),
  ];
}

test('docs/reference/commands.md is what the program says', async () => {
  const { commands } = createProgram('0');
  const groups = [...new Set(commands.map((command) => command.helpGroup()))].map((heading) => {
    const members = commands.filter((command) => command.helpGroup() === heading);
    return { title: heading.replace(/:$/, ''), members };
  });
  const overview = groups.flatMap(({ title, members }) =>
    members.map((command, at) => [at ? '' : title, link(command), command.summary()]),
  );
  const parts = [
    OPENING,
    table(['Task', 'Command', 'Use it to'], overview),
    groups.map(({ title, members }) => [`## ${title}`, below({ commands: members }).map(section)]),
    EXIT_CODES,
  ];
  await expect(`${parts.flat(Infinity).join('\n\n')}\n`).toMatchFileSnapshot('../../docs/reference/commands.md');
});
