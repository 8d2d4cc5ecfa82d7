import { writeFolder } from '../../engine/scratch.js';
import { countIn } from '../../spark/counts.js';
import { counted, identifier, sql } from '../../spark/sql.js';
import { contractMessages, type Fault, type Row } from '../dischema/messages.js';
import { RECORD_INDEX } from '../model/dischema.js';
import { FAULTS, recordFields, textFields, typedFields, typedRows } from '../sql/contract.js';
import { storedTable } from '../sql/session.js';
import { streamRows, typedValue } from './feedback.js';
import type { StageContext } from './stage.js';
import type { StageOutcome } from './state.js';

/** Checks and casts every dataset, and writes a message for each fault. */
export async function applyDataContract({ workspace, dischema, feedback, at }: StageContext): Promise<StageOutcome> {
  const faults = identifier(FAULTS);
  for (const dataset of dischema.datasets) {
    const path = at('data_contract', dataset.name);
    const isFaulty = sql`${faults} IS NOT NULL`;
    const typed = typedRows(dischema, dataset, storedTable(at('transform', dataset.name), recordFields(dataset)).rows);
    const counts = await writeFolder(workspace, path, sql`SELECT * FROM ${counted('faulty', typed, isFaulty)}`);
    if (countIn(counts, 'faulty') === 0) continue;
    const messageOf = contractMessages(dischema, dataset);
    const type = { kind: 'struct', fields: textFields(dataset) } as const;
    const rows = sql`SELECT ${identifier(RECORD_INDEX)} AS n, ${faults}.text, ${faults}.faults FROM ${storedTable(path, typedFields(dataset)).rows} WHERE ${isFaulty}`;
    for await (const batch of streamRows<{ n: number; text: string; faults: Fault[] }>(workspace, rows))
      await feedback.add(
        batch.flatMap(({ n, text, faults }) => {
          const row = typedValue(JSON.parse(text), type) as Row;
          return faults.map((fault) => messageOf(row, n, fault));
        }),
      );
  }
  return {};
}
