import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import type { Db } from '../../governance/store.js';
import { noteSubmittedFile } from '../../governance/submitted-files.js';
import { now } from '../../governance/tables.js';
import { BadRequest } from '../../model/errors.js';
import { placeName } from '../../model/paths.js';
import { datasetFinding, type Finding, isPublished, type Result } from '../../model/result/result.js';
import { messageOf, quote } from '../../model/text.js';
import { REPEATED_FILE } from '../model/feedback.js';
import type { State } from './state.js';

/** A file that is sent twice, under whatever name. */

export async function hashFile(file: string): Promise<string> {
  const hash = createHash('sha256');
  try {
    for await (const chunk of createReadStream(file)) hash.update(chunk);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EACCES') throw error;
    throw new BadRequest(`file: ${file} cannot be read: ${messageOf(error)}`);
  }
  return hash.digest('hex');
}

/** Notes where the file went, and warns of each target that had it already. */
export async function noteRepeats(db: Db, { digest, loadId }: State, loads: Result[]): Promise<Finding[]> {
  if (!digest) return [];
  const findings = [];
  for (const output of loads.flatMap(({ dryRun, outputs }) => (dryRun ? [] : outputs.filter(isPublished)))) {
    const target = placeName(output);
    const other = await noteSubmittedFile(db, { target, loadId, digest, publishedAt: now() });
    if (!other) continue;
    const message = `The submission ${quote(other.loadId)} published the same file to ${target} at ${other.publishedAt}.`;
    findings.push(datasetFinding(REPEATED_FILE, 'warning', message));
  }
  return findings;
}
