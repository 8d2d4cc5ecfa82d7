import { literal, type Sql, sql } from '../../spark/sql.js';
import type { DataType } from '../../spark/types.js';
import { escaped } from '../text/grammar.js';
import { cast } from '../types/cast.js';
import { decoded } from './origins.js';
import type { PinnedFile } from './snapshot.js';

const foldersIn = (path: string): string[] =>
  [...path.matchAll(/\/([^/=]+)=[^/]*(?=\/)/g)].map(([, name = '']) => name);

/** The names of the folders such as `day=2026-01-31` between a source and one of its files. */
export const foldersBelow = (basePath: string | undefined, { path }: PinnedFile): string[] =>
  basePath === undefined ? [] : foldersIn(path).slice(foldersIn(`${basePath}/`).length);

/** The value of such a folder in a file's URI. Its writer has escaped it once, and the URI again. */
export function folderValue(uri: Sql, name: string, type: DataType = 'string'): Sql {
  const written = sql`regexp_extract(${decoded(uri)}, ${literal(`.*/${escaped(name)}=([^/]*)/`)}, 1)`;
  const text = sql`coalesce(try_url_decode(replace(${written}, '+', '%2B')), ${written})`;
  return cast(sql`nullif(nullif(${text}, ''), '__HIVE_DEFAULT_PARTITION__')`, 'string', type).value;
}
