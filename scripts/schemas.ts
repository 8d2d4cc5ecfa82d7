import { mkdir, writeFile } from 'node:fs/promises';
import { FILE_SCHEMAS, jsonSchemaOf } from './json-schema.js';

/** Writes the JSON Schemas with which editors complete Weir's files. */

const FOLDER = new URL('../../schemas/', import.meta.url);

await mkdir(FOLDER, { recursive: true });
for (const [name, schema] of Object.entries(FILE_SCHEMAS))
  await writeFile(new URL(`${name}.json`, FOLDER), `${JSON.stringify(jsonSchemaOf(schema, name), null, 2)}\n`);
