import { fileURLToPath } from 'node:url';
import { addCheckingCommands } from './checking.js';
import { WeirCommand } from './command.js';
import { addLoadingCommands } from './loading.js';
import { addMonitoringCommands } from './monitoring.js';
import { addRepairingCommands } from './repairing.js';
import { addServerCommands } from './servers.js';
import { addStreamingCommands } from './streaming.js';

const GROUPS = {
  'Load data:': addLoadingCommands,
  'Check data and contracts:': addCheckingCommands,
  'Stream:': addStreamingCommands,
  'See what happened:': addMonitoringCommands,
  'Decide and repair:': addRepairingCommands,
  'Run the servers:': addServerCommands,
};

const footer = (): string => `
"weir COMMAND --help" shows a command's flags and examples.
The manual is in ${fileURLToPath(new URL('../../../docs', import.meta.url))}

Exit codes: 0 ok or warn, 1 blocked, 2 bad request or contract,
3 the system failed, 130 interrupted.`;

export function createProgram(version: string): WeirCommand {
  const program = new WeirCommand('weir')
    .description('Weir checks every row of your data against a contract, and loads what the contract allows.')
    .version(version, undefined, 'print the version')
    .helpOption(undefined, 'show this help')
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .exitOverride()
    .example('weir init sales.csv  # writes a contract and a request')
    .example('weir load sales.yaml # runs the request')
    .example('weir report          # writes an HTML page about the run')
    .addHelpText('after', footer);
  for (const [heading, addCommands] of Object.entries(GROUPS)) addCommands(program.commandsGroup(heading));
  return program.commandsGroup('Get help:').helpCommand('help [command]', 'show the help of a command');
}
