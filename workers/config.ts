import { join, resolve } from 'node:path';
import { z } from 'zod';
import { parseText } from '../formats/document.js';
import type { Catalogue } from '../governance/catalogue.js';
import { Dc43 } from '../governance/dc43.js';
import { folderCatalogue } from '../governance/folder-catalogue.js';
import type { Lineage } from '../governance/outbox.js';
import { resolvePath } from '../load/context/context.js';
import { type Receivers, receivers } from '../model/alerts/receivers.js';
import type { CheckFunction } from '../model/contract/rules.js';
import { badRequest } from '../model/errors.js';
import { parseInput } from '../model/parse-input.js';
import {
  type PipelineContext,
  type PublicationMode,
  pipelineContext,
  publicationMode,
} from '../model/request/governance-keys.js';
import type { Locator } from '../model/request/locators.js';
import type { Intervention } from '../model/run/interventions.js';
import type { CustomStrategy } from '../model/run/strategies.js';
import type { SparkHeaders } from '../spark/credentials.js';
import { environment } from './environment.js';

/** Each variable below can also be set in `weir.config.yaml`. */
export interface WeirOptions {
  /** Spark Connect's address. Default: `SPARK_REMOTE`, else Databricks by its variables, else `sc://127.0.0.1:15002`. */
  spark?: string;
  /** A file with a bearer token for Spark, which is read at each call. Default: `WEIR_SPARK_TOKEN_FILE`. */
  sparkTokenFile?: string;
  /** Headers for Spark that expire. It is asked at each call, and once with `refresh` after a refusal. */
  sparkHeaders?: SparkHeaders;
  /** Deletes a scratch folder where Spark cannot, or returns false. Default: on Databricks, its Files API. */
  removeFolder?: (path: string) => Promise<boolean>;
  /** Where relative paths start. Default: `WEIR_ROOT`, else the working folder. */
  root?: string;
  /** The folder of contracts and products, or the URL of a dc43 service. Default: `WEIR_CATALOGUE`, else `contracts`. */
  catalogue?: string;
  /** For that service. Default: `WEIR_CATALOGUE_TOKEN`. */
  catalogueToken?: string;
  /** The folder of local state. Default: `WEIR_STATE`, else `.weir`. */
  state?: string;
  /** The governance store: a PostgreSQL URL or a SQLite file. Default: `WEIR_STORE`, else `governance.db` in `state`. */
  store?: string;
  /** For requests that name none. Default: `WEIR_PUBLICATION_MODE`, else `store`. */
  publicationMode?: PublicationMode | PublicationMode[];
  /** Requests' contexts are laid over it. Default: the JSON in `WEIR_PIPELINE_CONTEXT`. */
  pipelineContext?: PipelineContext;
  /** Default: `OPENLINEAGE_URL`, `OPENLINEAGE_ENDPOINT`, `OPENLINEAGE_API_KEY` and `OPENLINEAGE_NAMESPACE`. */
  openLineage?: { url?: string; endpoint?: string; apiKey?: string; namespace?: string };
  /** The receivers of alerts, by names of your own. Default: the JSON in `WEIR_ALERTS`. */
  alerts?: z.input<typeof receivers>;
  /** What `onViolation: { use: NAME }` can name. */
  strategies?: Readonly<Record<string, CustomStrategy>>;
  /** A folder or URI for scratch data, which Spark must reach. Default: `WEIR_WORK`, else `work` in `state`. */
  work?: string;
  /** The values of `{ secret: NAME }`. Default: the variables `WEIR_SECRET_<NAME>`. */
  secrets?: Readonly<Record<string, string>>;
  /** Sets `WeirDataset`, `WeirContract` and `WeirStatus` on workflows. Default: `WEIR_SEARCH_ATTRIBUTES`, else not. */
  searchAttributes?: boolean;
  /** What `intervention: { use: NAME }` can name. */
  interventions?: Readonly<Record<string, Intervention>>;
  /** Functions for check files, beside DQX's. */
  checkFunctions?: Readonly<Record<string, CheckFunction>>;
  /** What `locator: { use: NAME }` can name. */
  locators?: Readonly<Record<string, Locator>>;
  /** The values of `${NAME}` in contracts, where a request has none. Default: the variables `WEIR_VAR_<NAME>`. */
  variables?: Readonly<Record<string, string>>;
}

export const DEFAULT_PORTS = { temporal: 7233, ui: 8233, spark: 15002 };

export const taskQueue = (): string => environment().WEIR_TASK_QUEUE || 'weir';

export type AccessOptions = Pick<WeirOptions, 'spark' | 'sparkTokenFile' | 'sparkHeaders' | 'removeFolder'>;

interface Config
  extends Required<Omit<WeirOptions, keyof AccessOptions | 'catalogue' | 'catalogueToken' | 'openLineage'>> {
  catalogue: Catalogue;
  publicationMode: PublicationMode[];
  lineage?: Lineage;
  alerts: Receivers;
}

export function setting<Schema extends z.ZodType>(name: string, schema: Schema, value: unknown): z.output<Schema> {
  const checked = parseInput(schema, value);
  if (checked.problems) throw badRequest(checked.problems, () => name);
  return checked.value;
}

function lineageOf({ openLineage: given = {} }: WeirOptions, env: NodeJS.ProcessEnv): Lineage | undefined {
  const {
    url = env.OPENLINEAGE_URL,
    endpoint = env.OPENLINEAGE_ENDPOINT || 'api/v1/lineage',
    apiKey = env.OPENLINEAGE_API_KEY,
  } = given;
  const namespace = given.namespace ?? (env.OPENLINEAGE_NAMESPACE || 'weir');
  return url
    ? { url: `${url.replace(/\/+$/, '')}/${endpoint.replace(/^\/+/, '')}`, token: apiKey, namespace }
    : undefined;
}

/** A name, or JSON. */
function contextIn(text = ''): unknown {
  return text.trim().startsWith('{') ? parseText('WEIR_PIPELINE_CONTEXT', text).value : text || {};
}

export function configure(options: WeirOptions = {}, env = environment()): Config {
  const catalogue = options.catalogue ?? (env.WEIR_CATALOGUE || 'contracts');
  const root = resolve(options.root ?? env.WEIR_ROOT ?? '');
  const state = resolve(root, options.state ?? (env.WEIR_STATE || '.weir'));
  const offered = (prefix: string): Record<string, string> =>
    Object.fromEntries(
      Object.entries(env).flatMap(([name, value = '']) =>
        name.startsWith(prefix) ? [[name.slice(prefix.length), value]] : [],
      ),
    );
  return {
    root,
    catalogue: /^https?:\/\//.test(catalogue)
      ? new Dc43({ url: catalogue, token: options.catalogueToken ?? env.WEIR_CATALOGUE_TOKEN })
      : folderCatalogue(resolve(root, catalogue)),
    state,
    store: resolvePath(root, options.store ?? (env.WEIR_STORE || join(state, 'governance.db'))),
    publicationMode: setting(
      'WEIR_PUBLICATION_MODE',
      publicationMode,
      options.publicationMode ?? (env.WEIR_PUBLICATION_MODE || 'store'),
    ),
    pipelineContext:
      options.pipelineContext ??
      setting('WEIR_PIPELINE_CONTEXT', pipelineContext, contextIn(env.WEIR_PIPELINE_CONTEXT)),
    lineage: lineageOf(options, env),
    alerts: setting('alerts', receivers, options.alerts ?? parseText('WEIR_ALERTS', env.WEIR_ALERTS || '{}').value),
    checkFunctions: options.checkFunctions ?? {},
    strategies: options.strategies ?? {},
    work: resolvePath(root, options.work ?? (env.WEIR_WORK || join(state, 'work'))).replace(/\/+$/, ''),
    secrets: options.secrets ?? offered('WEIR_SECRET_'),
    searchAttributes:
      options.searchAttributes ??
      setting('WEIR_SEARCH_ATTRIBUTES', z.stringbool(), env.WEIR_SEARCH_ATTRIBUTES || 'false'),
    interventions: options.interventions ?? {},
    locators: options.locators ?? {},
    variables: options.variables ?? offered('WEIR_VAR_'),
  };
}
