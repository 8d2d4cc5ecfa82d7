import { z } from 'zod';
import type { Checked } from '../../model/errors.js';
import { has, PATH_FORMATS } from '../../model/formats.js';
import { suggest } from '../../model/parse-input.js';
import { isGlob } from '../../model/paths.js';
import { BROKERS } from '../../model/request/endpoints.js';
import type { Location } from '../../model/request/locators.js';
import type { Options } from '../../model/request/request.js';
import { quote } from '../../model/text.js';
import { KEYS, type OdcsServer, type Outline, server as serverSchema, versioning } from './schema.js';
import { readPart, type Variables } from './variables.js';

export const VERSIONING = 'dc43.core.versioning';
const CATALOGS = /^(databricks|hive|impala|glue|iceberg|athena|custom|spark|unity(_?catalog)?|catalog|delta|table)$/;

const address = ({ host, port }: OdcsServer): string => `${host}${port ? `:${port}` : ''}`;

const JDBC_URLS: [RegExp, (server: OdcsServer) => string][] = [
  [/^(postgres(ql)?|redshift)$/, (it) => `jdbc:postgresql://${address(it)}/${encodeURIComponent(it.database ?? '')}`],
  [/^mysql$/, (it) => `jdbc:mysql://${address(it)}/${encodeURIComponent(it.database ?? '')}`],
  [
    /^(sqlserver|synapse)$/,
    (it) => `jdbc:sqlserver://${address(it)};databaseName={${it.database?.replaceAll('}', '}}')}}`,
  ],
  [/^oracle$/, (it) => `jdbc:oracle:thin:@//${address(it)}/${it.serviceName}`],
];

/** A plain name stays bare, so that a database folds its case as its users expect. */
const qualified = (parts: (string | undefined)[], mark: string): string =>
  parts
    .flatMap((part) =>
      part ? (/^[A-Za-z_]\w*$/.test(part) ? part : mark + part.replaceAll(mark, mark + mark) + mark) : [],
    )
    .join('.');

interface Wanted {
  role: 'source' | 'target';
  /** The object's place in `schema`. */
  object: number;
  server?: string;
  /** The request's own. */
  options: Options;
  variables: Variables;
}

function inFiles(server: OdcsServer, given: string, { schema = [] }: Outline, wanted: Wanted): Location | string {
  const { object, role } = wanted;
  const { name = '', physicalName = name } = schema[object] ?? {};
  const filled = given.replace(/\{(model|object|table)\}/g, (_, key) => (key === 'model' ? name : physicalName));
  // Several objects cannot share one folder.
  const isShared = schema.length > 1 && filled === given && !isGlob(given) && !/\.[a-z\d]+$/i.test(given);
  const path = (isShared ? `${filled.replace(/\/+$/, '')}/${physicalName}` : filled).replace(/^s3:/, 's3a:');
  const named = server.format?.toLowerCase();
  if (named && !PATH_FORMATS.some((each) => each === named)) return `has the format ${quote(named)}, which Weir lacks`;
  const { delimiter = '', encoding } = server;
  const isLines = named === 'json' && delimiter === 'new_line';
  const format = role === 'target' ? named?.replace('jsonl', 'json') : isLines ? 'jsonl' : named;
  const options = {
    ...(named === 'csv' && /^(.|\\t)$/s.test(delimiter) && { sep: delimiter }),
    ...(!has(named, 'typed') && encoding && { encoding }),
  };
  return { path, format, options };
}

/** Where the object is, or why Weir cannot tell. */
function placeOn(server: OdcsServer, document: Outline, wanted: Wanted): Location | string {
  const { name = '', physicalName: table = name } = document.schema?.[wanted.object] ?? {};
  const { catalog, schema, database, dataset, namespace, format, host } = server;
  const type = server.type?.toLowerCase() ?? 'custom';
  const path = server.path ?? server.location;
  if (format === 'rate') return { format, options: {} };
  if (type === 'kafka') {
    if (format && format.toLowerCase() !== 'json') return `has messages in ${format}, and Weir knows only JSON`;
    return {
      format: type,
      options: { [BROKERS]: host ?? '', [wanted.role === 'source' ? 'subscribe' : 'topic']: table },
    };
  }
  if (path && type !== 'api') return inFiles(server, path, document, wanted);
  const url = wanted.options.url ?? (host && JDBC_URLS.find(([types]) => types.test(type))?.[1](server));
  if (url) return { format: 'jdbc', table: qualified([schema, table], type === 'mysql' ? '`' : '"'), options: { url } };
  if (/^(local|filesystem|s3|azure|sftp)$/.test(type)) return 'has no path or location';
  if (!CATALOGS.test(type)) return `is of the type ${quote(type)}, which Weir reaches only with a JDBC url in options`;
  // dc43 names the table itself in `dataset`, or in `database` after a catalog and a schema.
  const own = dataset ?? (catalog && schema && database);
  return {
    table: qualified(own ? [catalog, schema, own] : [catalog, schema ?? namespace ?? database, table], '`'),
    options: {},
  };
}

/** Where a server keeps an object. Without a `place`, `obstacle` goes on from "the contract". */
export interface Served {
  place?: Location;
  obstacle?: string;
  versioning?: Location['versioning'];
}

export function readServer(document: Outline, wanted: Wanted): Checked<Served> {
  const { servers = [] } = document;
  const names = servers.map(({ server = '' }) => server);
  const index =
    wanted.server === undefined
      ? 0
      : [...names, ...servers.map(({ environment }) => environment)].indexOf(wanted.server);
  if (index < 0)
    return {
      problems: [
        {
          path: ['servers'],
          message: `has no server ${quote(wanted.server ?? '')}${suggest(wanted.server ?? '', names)}`,
        },
      ],
    };
  if (servers.length === 0) return { value: { obstacle: 'has no server' } };

  const path = ['servers', index % servers.length] as const;
  // The variables in other keys need no values.
  const read = Object.entries(servers[path[1]] ?? {}).filter(([key]) => KEYS.server.read.includes(key));
  const server = readPart(serverSchema, Object.fromEntries(read), path, wanted.variables);
  if (server.problems) return server;
  const { customProperties = [] } = server.value;
  const at = customProperties.findIndex(({ property }) => property === VERSIONING);
  const layout = readPart(
    z.optional(versioning),
    customProperties[at]?.value ?? undefined,
    [...path, 'customProperties', at, 'value'],
    wanted.variables,
  );
  if (layout.problems) return layout;

  const place = placeOn(server.value, document, wanted);
  const { includePriorVersions, subfolder, filePattern, readOptions, writeOptions } = layout.value ?? {};
  const folders = layout.value && { includePriorVersions, subfolder, filePattern };
  if (typeof place === 'string')
    return {
      value: { obstacle: `has the server ${quote(names[path[1]] ?? '')}, which ${place}`, versioning: folders },
    };
  const options = { ...place.options, ...(wanted.role === 'source' ? readOptions : writeOptions) };
  return { value: { place: { ...place, options }, versioning: folders } };
}
