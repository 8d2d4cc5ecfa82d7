import type { WeirCommand } from './command.js';
import { A_REQUEST, JSON_FLAG, LOAD_ID_FLAG, withRunFlags } from './shared-flags.js';

const STREAM_ID = ['<id>', 'the id that "weir stream" printed, which is its load id and its workflow id'] as const;

export function addStreamingCommands(program: WeirCommand): void {
  withRunFlags(program.command('stream'))
    .summary('load data as it arrives, batch by batch')
    .description('Validate and load what arrives, batch by batch, until Ctrl-C or "weir halt" stops it.')
    .argument('<file>', A_REQUEST)
    .option(...LOAD_ID_FLAG)
    .option(...JSON_FLAG)
    .example('weir stream orders.yaml --load-id orders')
    .manual('reference/streams.md')
    .runs(() => import('../commands/stream.js'));

  program
    .command('halt')
    .summary('stop a stream')
    .description('Stop a stream, and print its totals. It needs a running Temporal.')
    .argument(...STREAM_ID)
    .option('--reason <text>', "why it is stopped, for the stream's result")
    .option(...JSON_FLAG)
    .example("weir halt orders --reason 'Maintenance'")
    .manual('reference/streams.md#halting')
    .runs(() => import('../commands/halt.js'));

  program
    .command('resume')
    .summary('let a rerouted stream write to its target again')
    .description(
      'End a reroute, in which a stream sends all rows to its rejects. From its next batch on it writes to its target again. It needs a running Temporal. To restart a halted stream, run "weir stream" again.',
    )
    .argument(...STREAM_ID)
    .option(...JSON_FLAG)
    .example('weir resume orders')
    .manual('reference/streams.md#interventions')
    .runs(() => import('../commands/resume.js'));
}
