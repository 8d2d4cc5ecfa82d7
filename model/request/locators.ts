import { z } from 'zod';
import type { ContractName } from '../contract/contract.js';
import { BadRequest } from '../errors.js';
import { SOURCE_FORMATS } from '../formats.js';
import { suggest } from '../parse-input.js';
import { quote } from '../text.js';
import { text } from './options.js';
import type { Options } from './request.js';

/** How the versions of a dataset of files lie in folders. The templates take `{version}` and `{safeVersion}`. */
export interface Versioning {
  includePriorVersions?: boolean;
  subfolder?: string;
  subpath?: string;
  filePattern?: string;
}

/** Where a dataset is. */
export interface Location {
  path?: string;
  table?: string;
  format?: string;
  options: Options;
  /** Under which its runs are recorded. */
  datasetId?: string;
  version?: string;
  /** Without it, the version of files is only a label. */
  versioning?: Versioning;
}

export interface LocatorContext {
  role: 'source' | 'target';
  contract?: ContractName;
  /** From the request. */
  options: Record<string, unknown>;
}

/** Returns what to change of the location that its `base` gives. It runs once for a load. */
export type Locator = (base: Location, context: LocatorContext) => Partial<Location> | Promise<Partial<Location>>;

export const version = z
  .union([z.string(), z.number().transform(String)], 'must be text or a number')
  .pipe(z.string().regex(/^[\p{L}\d{]/u, 'must start with a letter or digit'));

export const BUILT_IN_LOCATORS = ['contract', 'static', 'version'];

const KEYS: Record<string, string[]> = {
  contract: [],
  static: ['path', 'table', 'format', 'options', 'datasetId', 'version'],
  version: ['version', 'subpath', 'datasetId'],
};

export interface LocatorRequest extends Partial<Omit<Location, 'options' | 'versioning'>> {
  use: string;
  subpath?: string;
  options?: Record<string, unknown>;
  base?: LocatorRequest;
}

export const locator: z.ZodType<LocatorRequest, LocatorRequest> = z
  .strictObject({
    use: text.describe(
      '`contract` changes nothing, `static` replaces the keys that it is given, and `version` picks a version. Any other name calls a locator of your own.',
    ),
    path: text.optional().describe('With `static`: the path to use.'),
    table: text.optional().describe('With `static`: the table to use.'),
    format: z.enum(SOURCE_FORMATS).optional().describe('With `static`: the format to use.'),
    datasetId: text
      .optional()
      .describe("With `static` or `version`: the id under which runs are recorded. Default: the contract's id."),
    version: version.optional().describe('With `static` or `version`: the version of the dataset to read or write.'),
    subpath: text
      .refine((path) => !/^\/|(^|\/)\.\.(\/|$)/.test(path), 'must stay within the dataset')
      .optional()
      .describe(
        "With `version`: a folder within the version's folder or, if it has `{version}` or `{safeVersion}` in it, in place of that folder.",
      ),
    options: z
      .record(z.string(), z.json())
      .optional()
      .describe('With `static`: options for the reader or writer. A locator of your own gets them as its arguments.'),
    base: z
      .lazy(() => locator.optional())
      .describe('Another locator, which is applied first. Default: the place that the contract and the request give.'),
  })
  .superRefine(({ use, base: _base, ...given }, context) => {
    const refuse = (key: string, message: string): void => context.addIssue({ code: 'custom', path: [key], message });
    const allowed = Object.hasOwn(KEYS, use) ? (KEYS[use] ?? []) : ['options'];
    for (const key of Object.keys(given))
      if (!allowed.includes(key)) refuse(key, `is no key of the locator ${quote(use)}`);
    if (use === 'version' && !given.version) refuse('version', 'is missing');
    if (given.path && given.table) refuse('table', 'cannot go with path');
  }) as z.ZodType<LocatorRequest, LocatorRequest>;

/** A new path or table is the whole place, so the folders of versions do not apply to it. */
export function overlaid(base: Location, changes: Partial<Location>): Location {
  const given = Object.fromEntries(Object.entries(changes).filter(([, value]) => value !== undefined));
  const { path: _path, table: _table, versioning: _versioning, ...rest } = base;
  const isMoved = (changes.path ?? base.path) !== base.path || (changes.table ?? base.table) !== base.table;
  return { ...(isMoved ? rest : base), ...given, options: { ...base.options, ...changes.options } };
}

/** Whether some locator of the chain names the place itself, so that the contract's server need not. */
export const namesPlace = (chain?: LocatorRequest): boolean =>
  chain !== undefined &&
  (Boolean(chain.path ?? chain.table) || !BUILT_IN_LOCATORS.includes(chain.use) || namesPlace(chain.base));

/** Applies a chain of locators, the innermost first, to what the request and the contract's server say. */
export async function applyLocators(
  start: Location,
  chain: LocatorRequest | undefined,
  about: Omit<LocatorContext, 'options'>,
  custom: ReadonlyMap<string, Locator>,
): Promise<Location> {
  if (!chain) return start;
  const { use, base: inner, subpath, options = {}, ...given } = chain;
  const base = await applyLocators(start, inner, about, custom);
  if (use === 'version')
    return overlaid(base, { ...given, versioning: { ...base.versioning, ...(subpath && { subpath }) } });
  if (BUILT_IN_LOCATORS.includes(use)) return overlaid(base, { ...given, options: options as Options });
  const locate = custom.get(use);
  if (!locate) {
    const hint = suggest(use, [...BUILT_IN_LOCATORS, ...custom.keys()]);
    throw new BadRequest(`${about.role}.locator.use: the worker has no locator ${quote(use)}${hint}`);
  }
  return overlaid(base, await locate(structuredClone(base), { ...about, options }));
}
