import { datasetFinding, type Finding } from '../../model/result/result.js';
import { some } from '../../model/text.js';

/** What every format says of the versions that an incremental source cannot give. */

export const WHOLE_OR_NOTHING =
  '--from now, which skips all that it has, or --from start, which loads all of it beside the rows that the target has.';

export const sourceChanged = (message: string): Finding => datasetFinding('source.changed', 'warning', message);

export function skippedChanges(table: string, versions: string[]): Finding[] {
  const message = `These versions of ${table} deleted or changed rows, and nothing of them is loaded: ${some(versions)}.`;
  return versions.length ? [sourceChanged(message)] : [];
}
