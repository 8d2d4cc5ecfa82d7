import { setImmediate as yieldTurn } from 'node:timers/promises';
import { columnKey, named } from '../../model/contract/contract.js';
import { fileKey } from '../../model/paths.js';
import type { Options } from '../../model/request/request.js';
import { isDatasetError } from '../../model/result/result.js';
import type { Field } from '../../spark/types.js';
import { BadKey } from '../errors.js';
import { optionsOfFile } from '../packed/sheet-form.js';
import { booleanOption, option, optionValues } from '../sources/options.js';
import type { PinnedFile } from '../sources/snapshot.js';
import type { Workspace } from '../workspace.js';
import { decode, looksForeign, WESTERN } from './encoding.js';
import { emptyLists, findRecordPath } from './envelope.js';
import { footerRows } from './footer.js';
import { sampleTable } from './header.js';
import { type Head, heads, plainSize } from './heads.js';
import { spansLines } from './json.js';
import { united } from './keys.js';
import { groupsOf, groupsWhere, type Layout, type TextSnapshot, Unreadable } from './layout.js';
import { findKeys } from './nested.js';
import { assumedWestern, damaged, fileFindings } from './notices.js';
import { findLargeFiles, findUnbroken, tooLarge } from './oversize.js';
import { surveyDocuments, surveyEncodings } from './survey.js';
import { countKinds, type FormatEvidence } from './value-formats.js';
import { sampleMarkup } from './xml.js';

const SAMPLE_LINES = 200;
/** Of each file, when there are more files than this too. */
const FEW_LINES = 40;

export interface TextSource {
  format: TextSnapshot['format'] | 'jsonl';
  files: PinnedFile[];
  options: Options;
  folders: string[];
  /** The names that the source's contract expects. They help to find the header or the record tag. */
  expected: readonly string[];
}

interface Sample {
  layout?: Layout;
  headings?: string[];
  rows?: string[][];
  isForeign?: boolean;
  emptyLists?: string[][];
}

function sampleFile(head: Head, source: TextSource, expected: ReadonlySet<string>, rowTag?: string): Sample {
  const { format } = source;
  const options = optionsOfFile(head.file, source.options);
  const { text: decoded, ...encoding } = decode(head, option(options, 'encoding', 'charset'));
  if (!head.isCut && !decoded.trim()) return {};
  const given = booleanOption(options, 'multiLine');
  const lineSep = option(options, 'lineSep');
  const isForeign = encoding.isGuessed && encoding.encoding === WESTERN && looksForeign(decoded);
  if (format === 'xml') {
    const markup = sampleMarkup(decoded, plainSize(head.file), expected, rowTag);
    return { layout: { ...encoding, multiLine: true, markup }, isForeign };
  }
  const text = lineSep?.trim() ? decoded.replaceAll(lineSep, '\n') : decoded;
  if (format !== 'csv') {
    const path = findRecordPath(text, { expected, given: option(options, 'recordPath'), isCut: head.isCut });
    const layout = {
      ...encoding,
      multiLine: given ?? spansLines(text, format === 'jsonl'),
      ...(path.length && { recordPath: path }),
    };
    return {
      layout,
      isForeign,
      emptyLists: path.length || head.isCut || !text.includes('[') ? [] : emptyLists(text, expected),
    };
  }
  const footer = footerRows(source);
  const whole = head.isCut ? text.slice(0, Math.max(text.lastIndexOf('\n'), text.lastIndexOf('\r')) + 1) : text;
  const sample = sampleTable(whole, options, expected, head.isCut ? 0 : footer);
  if (!sample && head.isCut) throw new Unreadable('has no header in its first lines. Set source.options.skipRows.');
  if (!sample) return {};
  const { table, multiLine, ...rest } = sample;
  return {
    layout: { ...encoding, multiLine: footer > 0 || (given ?? multiLine), table, sheet: head.file.sheet?.name },
    isForeign,
    ...rest,
  };
}

const asText = (names: readonly string[]): Field[] => names.map((name) => ({ name, type: 'string' }));

/** All that the heads of the files tell, and which files go on beyond theirs. */
async function sampleFiles(
  workspace: Workspace,
  source: TextSource,
  blank: TextSnapshot,
  large: readonly PinnedFile[],
): Promise<[TextSnapshot, Set<PinnedFile>]> {
  const { files, options } = source;
  const expected = new Set(source.expected.map(columnKey));
  const lines = source.format === 'xml' || files.length <= FEW_LINES ? SAMPLE_LINES : FEW_LINES;
  const layouts: (Layout | undefined)[] = [];
  const said: Record<'error' | 'warning', [string, string][]> = { error: [], warning: [] };
  const headings = new Set<string>();
  const cut = new Set<PinnedFile>();
  const foreign: string[] = [];
  const hollow: [Layout, string[][]][] = [];
  const spellings: FormatEvidence = { ...blank.spellings, tallies: {} };
  let rowTag = option(options, 'rowTag');
  let countedRows = 0;
  const extent = { lines: lines + Number(option(options, 'skipRows') ?? 0), isMarkup: source.format === 'xml', large };
  for await (const head of heads(workspace, files, options, extent)) {
    let sample: Sample = {};
    try {
      sample = sampleFile(head, source, expected, rowTag);
      if (!sample.layout) said.warning.push([fileKey(head.file), 'is empty.']);
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
      said.error.push([fileKey(head.file), error.message]);
    }
    const { layout, rows = [] } = sample;
    layouts.push(layout);
    rowTag ??= layout?.markup?.rowTag;
    for (const heading of sample.headings ?? []) headings.add(heading);
    if (layout && sample.emptyLists) hollow.push([layout, sample.emptyLists]);
    if (head.isCut) cut.add(head.file);
    if (sample.isForeign) foreign.push(fileKey(head.file));
    if (layout?.table && countedRows < SAMPLE_LINES) countKinds(spellings, layout.table, rows);
    countedRows += rows.length;
    // Thousands of files must not hold up the heartbeats.
    await yieldTurn();
  }
  // An envelope without records does not show where they would be. Other files may.
  const paths = new Set(layouts.map((layout) => JSON.stringify(layout?.recordPath)));
  for (const [layout, lists] of hollow) layout.recordPath ??= lists.find((path) => paths.has(JSON.stringify(path)));
  const groups = groupsOf(layouts);
  const notices = [
    ...fileFindings('error', said.error),
    ...fileFindings(groups.length ? 'warning' : 'error', said.warning),
    ...assumedWestern(foreign),
  ];
  return [{ ...blank, groups, headings: [...headings], spellings, notices }, cut];
}

function withColumns(snapshot: TextSnapshot, own: Field[]): TextSnapshot {
  const folders = asText(snapshot.folders);
  const shadowed = snapshot.folders.filter((name) => named(own, name));
  const columns = [...united(own).filter(({ name }) => !named(folders, name)), ...folders];
  return { ...snapshot, columns, ...(shadowed.length && { shadowed }) };
}

async function detect(workspace: Workspace, source: TextSource, blank: TextSnapshot): Promise<TextSnapshot> {
  const { files, options } = source;
  const large = blank.format === 'json' ? await findLargeFiles(workspace, files, options) : [];
  const unbroken = await findUnbroken(workspace, large, options);
  if (unbroken) return { ...blank, notices: tooLarge([unbroken], options) };
  const [sampled, cut] = await sampleFiles(workspace, source, blank, large);
  if (sampled.notices.some(isDatasetError)) return sampled;
  const documents = groupsWhere(sampled, ({ multiLine }, file) => multiLine && large.includes(file));
  const oversized = documents.flatMap((group) => group.files.flatMap((index) => files[index] ?? []));
  if (oversized.length) return { ...sampled, notices: tooLarge(oversized, options) };
  // The row scan shows where UTF-8 was a wrong guess. But any bytes pass for windows-1252, and keys are read before it.
  const doubtful = groupsWhere(
    sampled,
    ({ isGuessed, encoding, table }, file) => isGuessed && cut.has(file) && (!table || encoding === WESTERN),
  );
  const snapshot = await surveyEncodings(workspace, sampled, doubtful);
  if (source.format === 'csv')
    return withColumns(snapshot, asText(snapshot.groups.flatMap(({ layout }) => layout.table?.names ?? [])));
  const broken = await surveyDocuments(workspace, snapshot);
  if (broken.length) return { ...snapshot, notices: broken };
  const found = await findKeys(workspace, snapshot);
  // Without a sound record nothing shows the keys, and none of them is missing.
  const keys = found.length ? found : asText(source.expected);
  return withColumns({ ...snapshot, keys }, keys);
}

/** Works out how each file is to be read. */
export function pinText(workspace: Workspace, source: TextSource): Promise<TextSnapshot> {
  const { files, options, folders } = source;
  const format = source.format === 'jsonl' ? 'json' : source.format;
  if (format !== 'csv' && footerRows(source))
    throw new BadKey('source.options.skipFooter', `is for tables, and the source is ${format}.`);
  const spellings = {
    tallies: {},
    settled: [],
    ...Object.fromEntries(
      ['dateFormat', 'timestampFormat', 'decimalSeparator'].map((name) => {
        const values = [...new Set(optionValues(options, name))];
        return [name, values.length > 1 ? values : values[0]];
      }),
    ),
  };
  const nothingRead = { columns: [], groups: [], headings: [], keys: [], spellings, notices: [] };
  const blank: TextSnapshot = { format, files, options, folders, ...nothingRead };
  return detect(workspace, source, blank).catch((error: unknown) => ({ ...blank, notices: [damaged(error)] }));
}
