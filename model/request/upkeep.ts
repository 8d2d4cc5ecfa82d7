import { z } from 'zod';
import type { Undone } from '../result/result.js';
import { millisecondsOf } from '../time.js';
import { runKeys } from './governance-keys.js';
import { text } from './options.js';
import type { StreamRequest } from './request.js';

export const undoRequest = z.strictObject({
  loadId: z
    .union([text, z.number().transform(String)], 'must be text')
    .describe('The id of the load, reprocess or batch of a stream to take back.'),
  by: text.max(200).optional().describe("Who took it back, for the record. Default: the workflow's id."),
  reason: text.max(1000).optional().describe('Why it was taken back, for the record.'),
  dryRun: runKeys.dryRun.describe('Only says what the undo would change.'),
  steps: runKeys.steps,
});

/** The argument of `undoLoad`. */
export type UndoRequest = z.input<typeof undoRequest>;

export interface UndoResult {
  loadId: string;
  /** What was changed, a sentence each. */
  changes: string[];
  undone?: Undone;
  dryRun?: true;
}

/** What `maintainDataset` takes beside the keys of a load or a stream. */
export const maintainKeys = z.looseObject({
  keepRejects: z
    .string()
    .refine(millisecondsOf, 'must be like 12h or 90d')
    .optional()
    .describe('How long rejects are retained, such as `90d`. Older ones are deleted. Default: for ever.'),
});

export type MaintainRequest = StreamRequest & { keepRejects?: string };

export interface MaintainResult {
  /** Those of the request's tables that exist. */
  tables: {
    role: string;
    path?: string;
    table?: string;
    filesBefore: number;
    filesAfter: number;
    removedRows?: number;
  }[];
  dryRun?: true;
}
