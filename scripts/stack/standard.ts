import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { SchemaObject } from 'ajv';
import { validator } from '../../formats/json-schema.js';
import type { Standard } from '../../formats/odcs/lint.js';
import type { Reporter } from './cache.js';
import { pipInstall } from './tools.js';

/** The releases of the standard's Python package, each of which holds one JSON Schema. */
const RELEASES = { '3.0': '3.0.5', '3.1': '3.1.2', '3.2': '3.2.0' };

/** An `if` holds where its key is absent, by which ODCS 3.2 asks for a `map` of every property that has no type. */
const mended = (_key: string, part?: SchemaObject): unknown =>
  part?.if?.properties && part.then?.required
    ? { ...part, if: { required: Object.keys(part.if.properties), ...part.if } }
    : part;

/** The JSON Schemas of ODCS, each fetched into the cache when it is first needed. `isStrict` takes them as other tools do. */
export function cachedStandard(report: Reporter, isStrict = false): Standard {
  const validators = new Map<string, Promise<ReturnType<typeof validator>>>();
  const fetch = async (release: string): Promise<ReturnType<typeof validator>> => {
    const folder = await pipInstall(`open-data-contract-standard==${release}`, report);
    return validator(
      JSON.parse(
        await readFile(join(folder, 'open_data_contract_standard', 'schema.json'), 'utf8'),
        isStrict ? undefined : mended,
      ),
    );
  };
  return async (version, document) => {
    const validate = validators.get(version) ?? fetch(RELEASES[version]);
    validators.set(version, validate);
    return (await validate)(document);
  };
}
