import { fileKey, pathOfUri } from '../../model/paths.js';
import type { Finding } from '../../model/result/result.js';
import { quote } from '../../model/text.js';
import { list, literal, type Sql, sql } from '../../spark/sql.js';
import type { Workspace } from '../workspace.js';
import { likelyEncoding, WESTERN } from './encoding.js';
import { COMPLETE_JSON } from './json.js';
import { type Group, type Layout, relaid, type TextSnapshot } from './layout.js';
import { type FilePart, pieces } from './lines.js';
import { assumedWestern, fileFindings } from './notices.js';
import { endOf, startOfRecord, xmlPieces } from './xml.js';

const isDocument = ({ multiLine, table }: Layout): boolean => multiLine && !table;

/** For each file, whether any of its pieces passes each of two tests. */
async function ask(
  workspace: Workspace,
  queries: [pieces: Sql, first: Sql, second: Sql][],
): Promise<Map<string, boolean[]>> {
  if (queries.length === 0) return new Map();
  const tested = queries.map(([rows, first, second]) => sql`SELECT file, ${first} AS a, ${second} AS b FROM ${rows}`);
  const rows = await workspace.spark.rows<{ file: string; a: boolean; b: boolean }>(
    sql`SELECT file, any(a) AS a, any(b) AS b FROM (${list(tested, ' UNION ALL ')}) GROUP BY file`,
  );
  return new Map(rows.map(({ file, a, b }) => [pathOfUri(file), [a, b]]));
}

/** Settles the encoding of these files by all their lines. */
export async function surveyEncodings(
  workspace: Workspace,
  snapshot: TextSnapshot,
  groups: Group[],
): Promise<TextSnapshot> {
  const answers = await ask(
    workspace,
    groups.map((group) => [
      // A large XML file may be all on one line.
      pieces(
        { workspace, snapshot, ...group },
        group.layout.markup?.closingTag ? { after: group.layout.markup.closingTag } : 'lines',
      ),
      sql`NOT is_valid_utf8(bytes)`,
      sql`is_valid_utf8(bytes) AND octet_length(bytes) > length(bytes)`,
    ]),
  );
  const changed: string[] = [];
  const surveyed = relaid(snapshot, (layout, file) => {
    const [invalid, multibyte = false] = answers.get(fileKey(file)) ?? [];
    const encoding = invalid === undefined ? layout.encoding : likelyEncoding({ invalid, multibyte });
    if (encoding === WESTERN && layout.encoding !== WESTERN) changed.push(fileKey(file));
    return { ...layout, encoding };
  });
  return { ...surveyed, notices: [...snapshot.notices, ...assumedWestern(changed)] };
}

function documentTests(part: FilePart): [Sql, Sql, Sql] {
  const { markup } = part.layout;
  if (!markup) return [pieces(part, 'whole'), sql`text RLIKE ${literal(COMPLETE_JSON)}`, sql`true`];
  const hasRecord = markup.rowTag ? sql`text RLIKE ${literal(startOfRecord(markup.rowTag))}` : sql`true`;
  return [xmlPieces(part, markup), sql`text RLIKE ${literal(endOf(markup))}`, hasRecord];
}

/** A document that is cut short has lost records that nobody can count, so it is an error of the dataset. */
export async function surveyDocuments(workspace: Workspace, snapshot: TextSnapshot): Promise<Finding[]> {
  const groups = snapshot.groups.filter(({ layout }) => isDocument(layout));
  const tests = groups.map((group) => documentTests({ workspace, snapshot, ...group }));
  const answers = [...(await ask(workspace, tests))].sort();
  const tag = quote(groups.find(({ layout }) => layout.markup?.rowTag)?.layout.markup?.rowTag ?? '');
  const broken =
    snapshot.format === 'xml'
      ? 'does not end by closing its root element'
      : 'has a bracket or quote that never closes, or text outside its brackets';
  return fileFindings(
    'error',
    answers.flatMap(([file, [isComplete, hasRecord]]): [string, string][] => {
      if (!isComplete) return [[file, `is truncated or broken: it ${broken}.`]];
      return hasRecord ? [] : [[file, `has no element ${tag}. Set source.options.rowTag to the tag of its records.`]];
    }),
  );
}
