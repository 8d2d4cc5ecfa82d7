import { z } from 'zod';

export const resetRequest = z
  .strictObject({
    loadId: z.string().min(1).describe('The load id of the stream, or of any incremental load into the target.'),
    from: z
      .union([z.string(), z.int()], 'must be ledger, now, start or a version of the source')
      .transform(String)
      .pipe(
        z
          .string()
          .regex(/^(ledger|now|start|[1-9]\d*)$/, 'must be ledger, now, start or a version of the source above 0'),
      )
      .optional()
      .describe(
        'Where the next run starts: `ledger` goes on from the recorded position, `now` skips all that the source has, and `start` loads all again. A number is a version of the source table.',
      ),
    files: z
      .array(z.string().min(1))
      .max(1000)
      .default([])
      .describe(
        'The paths or names of loaded files to load again. Their earlier rows stay, unless the mode is `merge`.',
      ),
    restored: z
      .boolean()
      .default(false)
      .describe('Loads the files again whose rows a `RESTORE` of the target removed.'),
    held: z
      .enum(['loaded', 'again'])
      .optional()
      .describe(
        'Gives up a load that stopped between its commits. `loaded` counts its input as loaded, and `again` loads it again.',
      ),
    dryRun: z.boolean().default(false).describe('Only says what the reset would change.'),
  })
  .refine(({ from, files, restored, held }) => from || files.length || restored || held, {
    message: 'say where to resume: from, files, restored or held',
  });

/** The argument of `resetLedger`. */
export type ResetRequest = z.input<typeof resetRequest>;
export type Reset = z.output<typeof resetRequest>;

export interface ResetResult {
  loadId: string;
  /** What was changed, a sentence each. */
  changes: string[];
  dryRun?: true;
}
