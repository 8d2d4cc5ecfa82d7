import { accept, type ParsedDocument } from '../formats/document.js';
import { readChecks } from '../formats/dqx/checks.js';
import { type Sorted, sorted } from '../formats/reading.js';
import { loadLocalResolver } from './preflight.js';

export const isCheckFile = ({ value }: ParsedDocument): boolean => value === null || Array.isArray(value);

export async function readCheckFile({ value }: ParsedDocument, variables?: Record<string, string>): Promise<Sorted> {
  const { variable, checkFunctions: functions } = await loadLocalResolver({ variables });
  return sorted(readChecks(value, { variable, functions }));
}

/** The same, or a bad request that names each problem's line. */
export async function acceptCheckFile(document: ParsedDocument, variables?: Record<string, string>): Promise<Sorted> {
  const read = await readCheckFile(document, variables);
  return accept(document, read.problems.length ? { problems: read.problems } : { value: read });
}
