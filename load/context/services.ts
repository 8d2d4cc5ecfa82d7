import { resolve } from 'node:path';
import type { TableFormat } from '../../engine/tables/table-format.js';
import type { Catalogue } from '../../governance/catalogue.js';
import type { Lineage } from '../../governance/lineage.js';
import type { Store } from '../../governance/store.js';
import type { CheckFunction } from '../../model/contract/rules.js';
import { isUri } from '../../model/paths.js';
import type { PipelineContext, PublicationMode } from '../../model/request/governance-keys.js';
import type { Locator } from '../../model/request/locators.js';
import type { Intervention } from '../../model/run/interventions.js';
import type { Outcome } from '../../model/run/run.js';
import type { CustomStrategy } from '../../model/run/strategies.js';
import type { Channel } from '../../spark/channel.js';

/** What a worker gives its activities. */
export interface Services {
  channel: Channel;
  store: Store;
  /** New loads share this Spark session, whose generated code is warm. */
  session: string;
  /** Those in which the server has shown that it commits a load once. */
  checkedFormats: Set<TableFormat>;
  root: string;
  catalogue: Catalogue;
  lineage?: Lineage;
  /** For the requests that name none. */
  publicationMode: PublicationMode[];
  pipelineContext: PipelineContext;
  work: string;
  interventions: ReadonlyMap<string, Intervention>;
  strategies: ReadonlyMap<string, CustomStrategy>;
  checkFunctions: ReadonlyMap<string, CheckFunction>;
  locators: ReadonlyMap<string, Locator>;
  searchAttributes: boolean;
  /** Counts a run that has ended, in the worker's log and metrics. */
  observe(kind: string, dataset: string, outcome: Pick<Outcome, 'status' | 'loadId' | 'rows' | 'batch'>): void;
  variable(name: string): string | undefined;
  warn(message: string): void;
  secret(name: string): string | undefined;
}

export const resolvePath = (base: string, path: string): string => (isUri(path) ? path : resolve(base, path));
