import { z } from 'zod';

export const resetRequest = z
  .strictObject({
    /** Of a stream, or of any incremental load into the target. */
    loadId: z.string().min(1),
    from: z
      .union([z.string(), z.int()], 'must be ledger, now, start or a version of the source')
      .transform(String)
      .pipe(
        z
          .string()
          .regex(/^(ledger|now|start|[1-9]\d*)$/, 'must be ledger, now, start or a version of the source above 0'),
      )
      .optional(),
    /** Paths or names of loaded files, to be loaded again. */
    files: z.array(z.string().min(1)).max(1000).default([]),
    /** Loads again what a restore of the target took back. */
    restored: z.boolean().default(false),
    /** What becomes of the input of a load that stopped between its commits. */
    held: z.enum(['loaded', 'again']).optional(),
    dryRun: z.boolean().default(false),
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
