import { existsSync } from 'node:fs';
import { z } from 'zod';
import { type ParsedDocument, readDocument } from '../../formats/document.js';
import type { NotEnforced } from '../../model/contract/contract.js';
import { BadRequest } from '../../model/errors.js';
import { suggest } from '../../model/parse-input.js';
import { isUri } from '../../model/paths.js';
import { text } from '../../model/request/options.js';
import { messageOf, quote, some } from '../../model/text.js';
import { overRow } from '../jinja/template.js';
import { type Detail, type Dischema, ORIGINAL, REFERENCE, type Step } from '../model/dischema.js';
import { CATEGORIES } from '../model/feedback.js';
import { contractKeys, entries, readDatasets } from './contract.js';
import { Part } from './part.js';
import { booleanKey, sqlText } from './steps.js';
import { type RuleStore, readRules, storedRule, transformationKeys } from './transformations.js';

export const SUBMISSION_INFO = `${REFERENCE}dve_submission_info`;

const detail = z.object({
  error_code: sqlText,
  error_message: z.string().optional(),
  error_level: z.enum(['record', 'submission', 'integrity']).default('record'),
  is_informational: booleanKey.default(false),
  reporting_entity: text.optional(),
});

const reference = z.discriminatedUnion('type', [
  z.object({ type: z.literal('table'), table_name: text, database: text.optional() }),
  z.object({ type: z.literal('filename'), filename: text }),
  z.object({ type: z.literal('uri'), uri: text }),
]);

/** The entries of a file that the dischema names. */
async function readEntries(name: string, from: Part): Promise<[string, unknown, Part][]> {
  const document = await readDocument(from.resolve(name)).catch((error: unknown) => from.refuse(messageOf(error)));
  if (!document) return [];
  const top = new Part(document, from.problems);
  return Object.entries(top.read(entries, document.value) ?? {}).map(([key, value]) => [key, value, top.at(key)]);
}

function readDetails([path, given, at]: [string, unknown, Part]): [string, Dischema['details'][string]] {
  const categories = Object.entries(at.read(z.partialRecord(z.enum(CATEGORIES), z.unknown()), given) ?? {});
  const details = categories.flatMap(([category, value]): [string, Detail][] => {
    const keys = at.at(category).read(detail, value);
    if (!keys) return [];
    const { error_code: code, error_message: message = null, error_level: level, reporting_entity: entity } = keys;
    try {
      overRow(message ?? '', {}, (message ?? '').split(/\W+/));
    } catch (error) {
      at.at(category, 'error_message').refuse(`the template fails: ${messageOf(error)}`);
    }
    return [[category, { code, message, level, entity, isInformational: keys.is_informational }]];
  });
  return [path, Object.fromEntries(details)];
}

function readReference(given: unknown, at: Part): Dischema['references'][string] | undefined {
  const keys = at.read(reference, given);
  if (keys?.type === 'table') return { table: [keys.database, keys.table_name].filter(Boolean).join('.') };
  return keys && { path: at.resolve(keys.type === 'uri' ? keys.uri : keys.filename) };
}

/** Follows the names through the steps, and returns those that are left. */
export function entitiesOf(dischema: Dischema, problems = new Set<string>()): string[] {
  const names = new Set(dischema.datasets.flatMap(({ name }) => [name, `${ORIGINAL}${name}`]));
  const references = [SUBMISSION_INFO, ...Object.keys(dischema.references)];
  const need = (name: string, place: string): void => {
    const known = [...names, ...references];
    if (!known.includes(name))
      problems.add(`${place}: there is no entity ${quote(name)} at this point${suggest(name, known)}`);
  };
  const change = (name: string, place: string): void => {
    if (name.startsWith(REFERENCE)) problems.add(`${place}: the reference data ${quote(name)} cannot be changed`);
  };
  const follow = (step: Step): void => {
    const { operation, entity, newEntity = entity, place } = step;
    if (operation !== 'remove_entity') need(entity, place);
    if ('target' in step) need(step.target, place);
    change(operation === 'rename' && !newEntity.startsWith(REFERENCE) ? entity : newEntity, place);
    if (operation === 'rename' || operation === 'remove_entity') names.delete(entity);
    if (operation !== 'remove_entity') names.add(newEntity);
  };
  dischema.rules.forEach(follow);
  for (const { entity, place } of dischema.filters) for (const rule of [need, change]) rule(entity, place);
  dischema.postFilterRules.forEach(follow);
  return [...names];
}

export const isDischema = ({ value }: ParsedDocument): boolean =>
  Object.hasOwn((value as { contract?: object } | null)?.contract ?? {}, 'datasets');

/** Reads a dischema and the files that it names. A bad request lists all that shows without Spark. */
export async function readDischema(document: ParsedDocument): Promise<Dischema> {
  const problems: Set<string> = new Set();
  const notEnforced: NotEnforced[] = [];
  const store: RuleStore = new Map();
  const top = new Part(document, problems);
  const ofContract = top.at('contract');
  const ofRules = top.at('transformations');
  const given = top.read(z.object({ contract: entries, transformations: entries.default({}) }), document.value);
  const contract = given && ofContract.read(contractKeys, given.contract);
  const keys = given && ofRules.read(transformationKeys, given.transformations);
  const lines = (): string[] => [...problems].map((line) => `${line}\n`);
  const refusal = (): BadRequest => new BadRequest(some(lines(), 30).replaceAll('\n, ', '\n').trim());
  if (!contract || !keys) throw refusal();

  for (const [index, { filename }] of keys.rule_stores.entries())
    for (const [name, value, at] of await readEntries(filename, ofRules.at('rule_stores', index))) {
      const rule = at.read(storedRule, value);
      if (rule)
        store.set(name, {
          ...rule,
          parameter_defaults: at.at('parameter_defaults').numbers(rule.parameter_defaults),
          at: at.at('rule_config'),
        });
    }
  const details = contract.error_details
    ? await readEntries(contract.error_details, ofContract.at('error_details'))
    : [];
  const references = Object.entries(keys.reference_data).flatMap(([name, value]) => {
    const found = readReference(value, ofRules.at('reference_data', name));
    return found ? [[`${REFERENCE}${name}`, found]] : [];
  });
  const dischema: Dischema = {
    datasets: readDatasets(contract, ofContract, notEnforced),
    details: Object.fromEntries(details.map(readDetails)),
    references: Object.fromEntries(references),
    main: typeof keys.parameters.entity === 'string' ? keys.parameters.entity : undefined,
    ...readRules(keys, store, ofRules),
    notEnforced,
  };
  for (const { name, readers } of dischema.datasets)
    for (const [extension, reader] of Object.entries(readers))
      if (reader.format === 'xml' && reader.xsd && (isUri(reader.xsd.path) || !existsSync(reader.xsd.path)))
        ofContract
          .at('datasets', name, 'reader_config', extension, 'kwargs', 'xsd_location')
          .refuse(`there is no file ${reader.xsd.path}`);
  if (problems.size === 0) entitiesOf(dischema, problems);
  if (problems.size) throw refusal();
  return dischema;
}
