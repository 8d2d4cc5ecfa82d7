import { named } from '../../model/contract/contract.js';
import { BadRequest } from '../../model/errors.js';
import { quote } from '../../model/text.js';
import { skeleton } from '../../spark/lexer.js';
import { list, type Sql, sql } from '../../spark/sql.js';
import { type Field, OTHER, typeName } from '../../spark/types.js';
import { writeScratch } from '../scratch.js';
import type { Workspace } from '../workspace.js';
import { mapScalars, NO_ORIGIN, type StagedSnapshot, sourceColumn, sourceColumns } from './snapshot.js';

export const storableFields = async ({ spark }: Workspace, from: Sql): Promise<Field[]> =>
  (await spark.fields(from)).map(({ name, type }) => ({
    name,
    type: mapScalars(type, (scalar) => (scalar === 'void' || scalar === OTHER ? 'string' : scalar)),
  }));

/** Spark does arithmetic on text in doubles, which would land other numbers than the source has, and say nothing. */
export function refuseImplicitDoubles(query: string, before: Field[], after: Field[]): void {
  if (/(\bAS\s|::)\s*(double|float|real)\b|\b(double|float)\s*\(/i.test(skeleton(query))) return;
  const lossy = after.find(({ name, type }) => type === 'double' && named(before, name)?.type === 'string');
  if (lossy)
    throw new BadRequest(
      `transform: makes a double of the text in ${quote(lossy.name)}, which loses digits and ignores its number format. Edit it as text, as in replace(x, '-', ''), or cast plain numbers yourself, as in abs(CAST(x AS decimal(38,6))).`,
    );
}

/** Stores rows that might differ if they were read again. `malformed` adds records that never became rows. */
export async function stageRows(
  workspace: Workspace,
  name: string,
  from: Sql,
  malformed?: Sql,
): Promise<StagedSnapshot> {
  const columns = await storableFields(workspace, from);
  const storable = columns.map(
    ({ type }, index) => sql`CAST(${sourceColumn(index)} AS ${typeName(type)}) AS ${sourceColumn(index)}`,
  );
  const rows = sql`SELECT ${list(storable)}, ${NO_ORIGIN} FROM ${from} AS given(${sourceColumns(columns)})`;
  const unparsed =
    malformed && sql`UNION ALL SELECT ${list(columns.map(() => sql`NULL`))}, file, malformed FROM ${malformed}`;
  await writeScratch(workspace, name, sql`${rows} ${unparsed ?? sql``}`);
  return { format: 'staged', path: `${workspace.scratch}/${name}`, columns };
}
