import { createReadStream } from 'node:fs';
import { appendFile, open, readFile, rm, stat } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { listFiles } from '../../engine/sources/listing.js';
import { decode } from '../../engine/text/encoding.js';
import { HEAD_BYTES, type Head } from '../../engine/text/heads.js';
import { Unreadable } from '../../engine/text/layout.js';
import type { Workspace } from '../../engine/workspace.js';
import { BadRequest } from '../../model/errors.js';
import { quote, valuesOf } from '../../model/text.js';
import { xmlCutter } from '../dischema/xml.js';
import { validateAgainstXsd } from '../dischema/xsd.js';
import type { Dataset, Reader, XmlReader } from '../model/dischema.js';
import { fileRejection, type Message, malformedFile } from '../model/feedback.js';
import { type TransformResult, transformCsv, transformJson } from '../sql/read.js';
import { readDocumentRecords } from '../sql/records.js';
import type { StageContext } from './stage.js';
import type { StageOutcome } from './state.js';

async function readHead({ spark }: Workspace, path: string): Promise<Head> {
  const [file] = (await listFiles(spark, path, {}))?.files ?? [];
  if (!file)
    throw new BadRequest(
      `file: Spark cannot see ${path}. It has to share the worker's files, and skips names that start with "_" or ".".`,
      { key: 'file' },
    );
  const handle = await open(path);
  const { buffer, bytesRead } = await handle
    .read(Buffer.alloc(HEAD_BYTES), 0, HEAD_BYTES, 0)
    .finally(() => handle.close());
  return { file, bytes: buffer.subarray(0, bytesRead), isCut: bytesRead < file.size };
}

type Reading<Kind = Reader> = { dataset: Dataset; reader: Kind };

const cutFile = ({ workspace, dischema }: StageContext, dataset: Dataset): string =>
  join(workspace.scratch, `${dischema.datasets.indexOf(dataset)}.jsonl`);

/** Leaves each dataset's records as JSON lines. Throws `Unreadable` for a document that is not well-formed. */
async function cutXml(context: StageContext, head: Head, readings: Reading<XmlReader>[]): Promise<void> {
  const decoder = new TextDecoder(decode(head, readings[0]?.reader.encoding).encoding, { fatal: true });
  const outputs = readings.map(({ dataset, reader }) => ({
    reader,
    members: dataset.members,
    path: cutFile(context, dataset),
    lines: [] as string[],
  }));
  const cutter = xmlCutter(
    outputs.map((output) => ({ ...output, emit: (record: string) => output.lines.push(`${record}\n`) })),
  );
  try {
    for await (const chunk of createReadStream(context.request.file)) {
      cutter.write(decoder.decode(chunk, { stream: true }));
      // The first line is blank, since Spark does not list an empty file.
      for (const { path, lines } of outputs) await appendFile(path, `\n${lines.splice(0).join('')}`);
    }
    cutter.close();
  } catch (error) {
    if (error instanceof SyntaxError) throw new Unreadable(`is not well-formed XML: ${error.message}.`);
    throw (error as NodeJS.ErrnoException).code?.includes('ENCODING')
      ? new Unreadable(`has bytes that are not ${decoder.encoding}.`)
      : error;
  }
}

async function checkXsds(file: string, readings: Reading<XmlReader>[]): Promise<Message[]> {
  const rejections: Message[] = [];
  for (const { path, code, message } of new Map(
    readings.flatMap(({ reader: { xsd } }) => (xsd ? [[JSON.stringify(xsd), xsd] as const] : [])),
  ).values()) {
    const breach = await validateAgainstXsd(path, await readFile(file));
    if (breach) rejections.push(fileRejection(code, message, { Entity: 'xsd_validation', ErrorType: 'xsd check' }));
  }
  return rejections;
}

async function transform(context: StageContext, head: Head, { dataset, reader }: Reading): Promise<TransformResult> {
  const { workspace, dischema, at } = context;
  const transformation = { workspace, dataset, path: at('transform', dataset.name) };
  if (reader.format === 'csv')
    return transformCsv(
      transformation,
      head,
      reader,
      new Set(dischema.datasets.flatMap(({ members }) => members.map(({ name }) => name))),
    );
  const records =
    reader.format === 'json'
      ? readDocumentRecords(workspace, head, !reader.multiLine, reader.encoding)
      : readDocumentRecords(workspace, await readHead(workspace, cutFile(context, dataset)), true, 'UTF-8');
  return transformJson(transformation, await records);
}

async function readAll(context: StageContext, records: Record<string, number>): Promise<Message[]> {
  const { workspace, dischema, request } = context;
  const extension = extname(request.file).toLowerCase();
  const readings = dischema.datasets.flatMap((dataset) =>
    [valuesOf(dataset.readers)(extension) ?? []].flat().map((reader) => ({ dataset, reader })),
  );
  const unfit = (code: string, message: string): Message[] => [fileRejection(code, message, { Category: 'Bad file' })];
  if (readings.length < dischema.datasets.length) {
    const known = Object.keys(dischema.datasets[0]?.readers ?? {}).join(' or ');
    return unfit(
      'InvalidFileExtension',
      `The file ${extension ? `has the extension ${quote(extension)}` : 'has no extension'}, and needs ${known}`,
    );
  }
  const empty = unfit('EmptyFile', 'The file is empty');
  if ((await stat(request.file)).size === 0) return empty;
  const head = await readHead(workspace, request.file);
  if (head.bytes.subarray(0, 4096).includes(0) && !/^(fffe|feff)/.test(head.bytes.toString('hex', 0, 2)))
    return readings.map(({ dataset }) =>
      malformedFile(dataset.name, "The resource doesn't seem to be a valid text file"),
    );
  const ofXml = readings.filter((reading): reading is Reading<XmlReader> => reading.reader.format === 'xml');
  const rejections: Message[] = [];
  try {
    if (!head.isCut && !decode(head).text.trim()) return empty;
    rejections.push(...(await checkXsds(request.file, ofXml)));
    if (rejections.length) return rejections;
    if (ofXml.length) await cutXml(context, head, ofXml);
    for (const reading of readings) {
      const transformed = await transform(context, head, reading);
      records[reading.dataset.name] = transformed.records;
      rejections.push(...transformed.rejections);
    }
    return rejections;
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
    return unfit('MalformedFile', `The file ${error.fault}`);
  }
}

/** Reads every dataset from the file, with each value as text. */
export async function transformFile(context: StageContext): Promise<StageOutcome> {
  const records: Record<string, number> = {};
  const rejections = await readAll(context, records);
  await context.feedback.add([...new Map(rejections.map((message) => [JSON.stringify(message), message])).values()]);
  if (rejections.length === 0) return { records };
  await rm(context.at('transform'), { recursive: true, force: true });
  return {};
}
