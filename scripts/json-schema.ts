import { z } from 'zod';
import { submissionRequest, sweepRequest } from '../dve/model/submission.js';
import { WRITTEN } from '../model/request/options.js';
import { REQUESTS, reprocessRequest } from '../model/request/request.js';
import { settingsFile } from '../model/settings.js';
import { pipelineRequest } from '../pipeline/model/pipeline.js';

/** The kinds of file that users write, by their names in `schemas/`. */
export const FILE_SCHEMAS = {
  ...REQUESTS,
  reprocess: reprocessRequest,
  pipeline: pipelineRequest,
  submission: submissionRequest,
  sweep: sweepRequest,
  config: settingsFile,
};

export function jsonSchemaOf(root: z.ZodType, name: string): object {
  const definitions: Record<string, object> = {};
  let shorthands = 0;
  const convert = (schema: z.ZodType): object => {
    const json = z.toJSONSchema(schema, {
      io: 'input',
      target: 'draft-7',
      unrepresentable: 'any',
      override({ zodSchema, jsonSchema }) {
        // `describe` makes a copy, whose parent is the schema that was registered.
        const written = WRITTEN.get(zodSchema) ?? WRITTEN.get(zodSchema._zod.parent ?? zodSchema);
        if (!written) return;
        for (const key of Object.keys(jsonSchema)) if (key !== 'description') delete jsonSchema[key];
        Object.assign(jsonSchema, convert(written));
      },
    });
    // Each conversion numbers its definitions from 0.
    const own = JSON.stringify(json).replaceAll('__schema', `part${shorthands++}_`);
    const { $schema: _version, definitions: inner, ...rest } = JSON.parse(own);
    Object.assign(definitions, inner);
    return rest;
  };
  return { $schema: 'http://json-schema.org/draft-07/schema#', title: `Weir: ${name}`, ...convert(root), definitions };
}
