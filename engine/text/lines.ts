import type { Options } from '../../model/request/request.js';
import { SETTING } from '../../spark/capabilities.js';
import { either, identifier, list, literal, type Sql, sql } from '../../spark/sql.js';
import { readPinned } from '../sources/listing.js';
import { option, without } from '../sources/options.js';
import type { PinnedFile } from '../sources/snapshot.js';
import type { Workspace } from '../workspace.js';
import { isWide, UTF8, WESTERN } from './encoding.js';
import type { Group, TextSnapshot } from './layout.js';

/**
 * Spark's readers of CSV, JSON and XML each drop or mend some input without a trace. So Weir reads plain text, cuts it
 * into records, and parses each record with its original text at hand.
 */

const BYTES = '_weir_bytes';

export const REPLACEMENT = literal('\uFFFD');

/** The request's options, but for those with which Weir steers Spark's text reader. */
export const readerOptions = (options: Options): Options =>
  without(options, 'encoding', 'charset', 'lineSep', 'wholetext', 'compression');

export interface FilePart extends Group {
  workspace: Workspace;
  snapshot: TextSnapshot;
}

/** Where a file is cut: at any line end, nowhere, or after a certain text. */
type Cut = 'lines' | 'whole' | { after: string };

/** Those that `decode` knows without a setting. */
const BUILT_IN = /^(US-ASCII|ISO-8859-1|UTF-16(BE|LE)?|UTF-32)$/i;

/** The bytes 0x80 to 0x9F, which alone differ from ISO-8859-1. Five of them stand for nothing. */
const WESTERN_SIGNS = '€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ';
const CONTROLS = String.fromCharCode(...Array.from(WESTERN_SIGNS, (_, at) => 0x80 + at));

/** The text of `bytes` and, once that is `decoded`, whether some of them were not valid. */
function decoding(encoding: string): { decoded: Sql; flawed: Sql } {
  if (encoding === UTF8) return { decoded: sql`make_valid_utf8(bytes)`, flawed: sql`NOT is_valid_utf8(bytes)` };
  const decoded = sql`decode(CAST(bytes AS binary), ${literal(encoding)})`;
  const isReplaced = sql`contains(decoded, ${REPLACEMENT})`;
  const flawed = sql`${isReplaced} AND encode(decoded, ${literal(encoding)}) != CAST(bytes AS binary)`;
  if (BUILT_IN.test(encoding)) return { decoded, flawed };
  if (encoding.toLowerCase() !== WESTERN)
    return {
      decoded: either(SETTING.charsets, decoded, `it cannot read ${encoding}. Save the files as UTF-8.`),
      flawed,
    };
  const translated = sql`translate(decode(CAST(bytes AS binary), 'ISO-8859-1'), ${literal(CONTROLS)}, ${literal(WESTERN_SIGNS)})`;
  const unlessRefused = (given: Sql, otherwise: Sql): Sql =>
    either(SETTING.charsets, either(SETTING.codingErrors, given, otherwise), otherwise);
  return { decoded: unlessRefused(decoded, translated), flawed: unlessRefused(flawed, isReplaced) };
}

/** Pieces of files: `bytes`, `text`, `flawed` where some bytes are not valid, `file`, `folders` and `block`. */
export function pieces({ workspace, snapshot, layout: { encoding }, files }: FilePart, cut: Cut): Sql {
  const cutting: Options = typeof cut === 'object' ? { lineSep: cut.after, encoding } : { wholetext: cut === 'whole' };
  const rows = readPinned(
    files.map((index) => snapshot.files[index] as PinnedFile),
    {
      format: 'text',
      // A folder named `code=007` keeps its zeros, whatever the server would infer.
      schema: list([BYTES, ...snapshot.folders].map((name) => sql`${identifier(name)} string`)),
      copySchema: sql`${identifier(BYTES)} string`,
      options: workspace.reveal({ ...readerOptions(snapshot.options), ...cutting }),
    },
    ({ folder }) => [
      sql`${identifier(BYTES)} AS bytes`,
      sql`array(${list(snapshot.folders.map(folder))}) AS folders`,
      sql`_metadata.file_block_start AS block`,
    ],
  );
  const { decoded, flawed } = decoding(encoding);
  // Hadoop takes the byte-order mark off the first line of UTF-8.
  const text = cut === 'lines' ? sql`decoded` : sql`IF(startswith(decoded, '\uFEFF'), substring(decoded, 2), decoded)`;
  return sql`(SELECT bytes, ${text} AS text, ${flawed} AS flawed, file, folders, block FROM (SELECT *, ${decoded} AS decoded FROM ${rows}))`;
}

function ownLineEnd({ options }: TextSnapshot): string | undefined {
  const end = option(options, 'lineSep');
  return end && !/^(\r?\n|\r)$/.test(end) ? end : undefined;
}

/** Lines with their `ending`, and a `place` that orders those of a file. */
export function exactLines(part: FilePart): Sql {
  const own = ownLineEnd(part.snapshot);
  const numbered = sql`SELECT *, monotonically_increasing_id() AS id FROM ${pieces(part, { after: own ?? '\n' })}`;
  const [cut, line, ending] = own
    ? [sql`array(text)`, sql`ended`, literal(own)]
    : [
        sql`IF(contains(text, '\r'), split(concat(text, '\n'), '(?<=\r)(?!\n)'), array(concat(text, '\n')))`,
        sql`replace(replace(ended, '\n'), '\r')`,
        sql`IF(endswith(ended, '\r\n'), '\r\n', IF(endswith(ended, '\r'), '\r', '\n'))`,
      ];
  return sql`(SELECT ${line} AS line, ${ending} AS ending, struct(block, id, nth) AS place,
    flawed AND contains(ended, ${REPLACEMENT}) AS flawed, file, folders FROM (${numbered}) LATERAL VIEW posexplode(${cut}) AS nth, ended)`;
}

/** `line`, `flawed`, `file` and `folders`. */
export function lines(part: FilePart): Sql {
  if (isWide(part.layout.encoding) || ownLineEnd(part.snapshot)) return exactLines(part);
  return sql`(SELECT text AS line, flawed, file, folders FROM ${pieces(part, 'lines')})`;
}

/** The same columns for the matches of a pattern's first group in pieces of text. */
export const matchesIn = (rows: Sql, text: Sql, pattern: string): Sql =>
  sql`(SELECT line, flawed AND contains(line, ${REPLACEMENT}) AS flawed, file, folders FROM ${rows}
    LATERAL VIEW explode(regexp_extract_all(${text}, ${literal(pattern)}, 1)) AS line WHERE line != '')`;
